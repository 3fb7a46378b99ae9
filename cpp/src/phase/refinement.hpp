// Turns a rough x into a fit by products alone, so that it serves any size: descends, and
// chooses the support with the columns taken as orthogonal.
#pragma once

#include "phase/descent.hpp"
#include "select/score.hpp"
#include "support/description_length.hpp"

namespace sparseroot {

// A descent is not tried from an x with this much evidence against it.
inline constexpr double kHopelessEvidence = 0.2;

struct Estimate {
  Vector x;  // the signal alone
  double cost = kInfinity;
  Index size = 0;  // of its support
  IndexList outliers{};
};

class Refinement {
 public:
  Refinement(MagnitudeMap& map, const Unknowns& unknowns,
             const DescriptionLength& description_length, const Score& score, double tol,
             Progress progress);

  double exact_cost() const { return exact_cost_; }
  bool is_exact(const Estimate& estimate) const { return estimate.cost <= exact_cost_; }

  double strength(const Estimate& estimate) const {
    return description_length_.strength(estimate.size + length(estimate.outliers), estimate.cost);
  }

  Complexity complexity(const Estimate& estimate) const;
  Estimate evaluate(const FieldLoss& loss, Vector x);
  Vector support_mask(const Vector& x) const;

  // The minimum near x over the unknowns in the mask; an empty mask has them all.
  Estimate fit(const FieldLoss& loss, Vector x, Vector mask, double stall = kStallShare);

  // Drops and adds groups for as long as the evidence gains.
  void choose_support(const FieldLoss& loss, Estimate& estimate, Index most_groups);

  // Near a sparse root there may be approximate ones, in which each entry is followed by ever
  // smaller copies (echoes). No single echo can be dropped, but all of them together can.
  bool drop_echoes(const FieldLoss& loss, Estimate& root);

  // x without the groups whose removal would raise the cost by less than `least`.
  Vector without_faint_groups(const Estimate& estimate, double least) const;

 private:
  // For each group, its effect on the cost and its first unknown.
  using Effects = std::vector<std::pair<double, Index>>;

  // Below the tolerance a lower cost is no gain.
  double score(Index size, double cost) const {
    return description_length_(size, std::max(cost, exact_cost_));
  }
  double score(const Estimate& estimate) const { return score(estimate.size, estimate.cost); }

  double visibility(Index size) const;

  double assess(const Estimate& estimate) const {
    return score_(estimate.cost, complexity(estimate)).score;
  }

  void prune(const FieldLoss& loss, Estimate& estimate, Index most_groups);
  Effects effects_of(const Vector& x) const;
  Vector thinned(const Estimate& estimate, Index least) const;
  Vector widened(const FieldLoss& loss, const Estimate& estimate);

  MagnitudeMap& map_;
  const Unknowns& unknowns_;
  DescriptionLength description_length_;
  const Score& score_;
  double exact_cost_;
  Progress progress_;
};

}  // namespace sparseroot
