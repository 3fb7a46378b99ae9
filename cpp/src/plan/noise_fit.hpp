// The last word on a fit that leaves noise. Searches work on amplitudes, which are biased where
// the light is dim; the answer fits the intensities, weighted as their noise suggests.
#pragma once

#include "phase/facts.hpp"
#include "select/referee.hpp"

namespace sparseroot {

class NoiseFit {
 public:
  NoiseFit(PhaseFacts& facts, const Entry& best);

  // The fit, which is within the caller's tolerance if that can be had. The evaluator is left to
  // give intensities.
  Iterate run();

 private:
  Index size() const { return length(facts_.signal.support(x_)); }

  Fit fit_of(const Vector& x, const IndexList& outliers) const;
  Iterate point(const Vector& x, const IndexList& outliers) const;
  bool holds() const { return problem_.verdict.holds(point(x_, outliers_)); }

  void seek_tolerance(bool is_small);
  void choose_support(Vector weights);
  Vector measured_intensities() const;
  Vector trusted(Vector weights) const;
  Vector weights();
  void readmit(const Vector& squares);
  void refit(Vector weights, bool densely = false);

  PhaseFacts& facts_;
  Problem& problem_;
  MagnitudeMap& map_;
  Vector x_;
  IndexList outliers_;
  FieldLoss loss_{map_};
  Refinement tools_ = facts_.refinement(facts_.view(false).objective);
};

}  // namespace sparseroot
