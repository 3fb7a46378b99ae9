// The facts of a system of magnitudes. Its searches all work on the amplitudes, under one loss.
#pragma once

#include "phase/recentring.hpp"
#include "phase/refinement.hpp"
#include "phase/survey.hpp"
#include "survey/facts.hpp"

namespace sparseroot {

class PhaseFacts final : public Facts {
 public:
  PhaseFacts(Problem& problem, Incumbent& incumbent, const Iterate& start, MagnitudeMap& map);

  MagnitudeMap& map;
  const Unknowns signal = signal_part(problem.unknowns);
  // In memory from the start. An operator yields its columns one product at a time.
  const bool holds_columns = map.is_matrix() || map.is_sparse_matrix();
  Recentring recentring{map, signal};

  // Equations that are so bright that a search must not be led by them.
  const IndexList suspects;

  bool has_equations_for_dense_root() const {
    return problem.informative_equations > signal.size + (signal.size > 16 ? 1 : 0);
  }

  // Fetching an operator's columns pays only where products have too few equations to go on.
  bool has_columns() const;

  // Whether a support of this size is better factored than fitted by products.
  bool is_small(Index size);

  // Large maps get a number of products, and tiny ones have little to find.
  double budget() override;

  // A trap explains most of the light too.
  double hope_after(Form form) const override {
    return form == Form::kShrunk ? 0.5 * kShareAfterGoodFit : 1.0;
  }

  Refinement refinement(const Objective& objective);
  Candidate candidate_of(const Estimate& estimate);
  void examine(Candidate& candidate, const Information& information) override;
  // Whether some equations check the estimate, which could not have fitted any data.
  bool has_spare_equations(const Estimate& estimate);

  Estimate estimate_of(const Fit& fit) const;

 private:
  bool is_crowded(Index size) const { return 4 * size > problem.informative_equations; }

  Information survey(const Vector& nearby) override;
};

inline PhaseFacts& phase_facts(Facts& facts) { return dynamic_cast<PhaseFacts&>(facts); }

}  // namespace sparseroot
