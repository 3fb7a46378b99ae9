// The supports around a fit, rated on its Gauss-Newton model and so without evaluating f. They are
// visited best first, each one addition, removal or swap of a group away from an earlier one.
#pragma once

#include "support/swept_gram.hpp"

namespace sparseroot {

// Minus twice the log of a support's posterior probability, but for a constant. With G groups to
// choose from, each that is used costs 2 log G, as in the risk inflation criterion (Foster and
// George, 1994), and 4 more for each of its numbers.
class SupportCriterion {
 public:
  // A known noise is scaled to variance 1. The residual may still show that it is larger.
  SupportCriterion(const Objective& objective, bool noise_is_known);

  Index most_size;
  // If set, fits that clearly miss the noise level are ranked by cost alone.
  bool fills_cap = false;

  double variance(Index size, double cost) const {
    return std::max(least_variance_, cost / real(std::max<Index>(1, samples_ - size)));
  }
  double operator()(Index size, double cost) const;

 private:
  Index samples_;
  Index free_;
  double least_variance_;
  double penalty_;  // the penalty for each fitted number
  bool noise_is_known_;
};

struct RatedSupport {
  IndexList columns;
  Vector values;
  double criterion;
};

void sort_by_criterion(std::vector<RatedSupport>& supports);

// Supports that are a thousand times less probable than the best are ignored (Madigan and Raftery,
// 1994).
inline constexpr double kOccamsWindow = 14;

// Tangents are right for small moves, but misjudge what a large value contributes to a nonlinear f.
// Secants lead to where each group in use is zero, and cost an evaluation each.
enum class Slopes : std::uint8_t { kTangents, kSecants };

class NearbySupports {
 public:
  // Only these columns are considered. They are sorted whole groups, and include the fit's.
  NearbySupports(const Objective& objective, const Fit& fit, const IndexList& columns,
                 const SupportCriterion& criterion, Slopes slopes = Slopes::kTangents);

  const SweptGram& gram() const { return gram_; }

  // Up to `count` supports, best first, of which `expansions` have their neighbours rated. Those
  // whose criterion exceeds the best by more than the window may be left out.
  std::vector<RatedSupport> best(Index count, Index expansions, double window);

  // The supports with one of the fit's groups replaced and a criterion up to `most`, the best
  // first.
  std::vector<RatedSupport> swaps(double most);

  // What the cost would rise by without each used group that is not free.
  Vector effects();

 private:
  static constexpr Index kNone = -1;

  struct Move {
    double criterion;  // ignoring the bounds, which can only raise it
    Index leaving, entering;
  };

  IndexList groups_in_use(const SweptGram& gram) const;
  std::vector<Move> moves_from(const SweptGram& gram);
  double cost_after(const SweptGram& gram, Index leaving, Index entering);
  std::optional<RatedSupport> rate(const IndexList& groups) const;
  static IndexList moved(IndexList groups, const Move& move);

  const Unknowns& unknowns_;
  Context& context_;
  const SupportCriterion& criterion_;
  Vector x_;
  bool is_linear_;
  SweptGram gram_;
  IndexList places_;
  Matrix corner_;
};

}  // namespace sparseroot
