// A sparse x with a small |f(x)|^2, by greedy pursuit with exchanges. It is subspace pursuit (Dai
// and Milenkovic, 2009) with the adaptive size of Do, Gan, Nguyen and Tran (2008). With J the
// weighted Jacobian at x and k the present size, a round
//   1. adds the columns with the largest (J_j' f)^2 / |J_j|^2, to somewhat more than k in all;
//   2. takes one Gauss-Newton step on that support;
//   3. removes columns until at most k are left and each explains at least one noise variance;
//   4. refits, and raises k geometrically, up to largest_support().
// Groups of unknowns enter and leave whole.
//
// It departs from those papers in that Gauss-Newton steps replace linear least squares, the trial
// support is well short of 2 k, and k grows in every round. The cut is by backward elimination
// (support/elimination.hpp), not by the size of the coefficients. The pursuit ends at the target,
// when it stalls, or when the description length stops improving, and stepwise selection finishes
// its best fit. The functions after the class are its entry points: from the start, from another
// search's result, from random seeds, or from part of a fit.
#pragma once

#include "search/stepwise.hpp"
#include "support/support.hpp"

namespace sparseroot {

// The factor by which the support grows in each round.
inline constexpr double kGrowth = 1.5;
// The stalled rounds that a pursuit tolerates before it gives up.
inline constexpr int kGreedyPatience = 2;

// The largest support that a sparse search keeps: half the equations, as a sparser root is then
// unique. It is lower for phase retrieval, which fails sooner, and higher for wide groups, which
// leave fewer supports to choose from.
Index largest_support(const SearchTask& task);

class GreedyPursuit {
 public:
  explicit GreedyPursuit(SearchTask& task);

  // Sizes count unknowns, free ones included.
  Index size;
  Index last_size;
  double growth = kGrowth;
  RankingBias bias;
  int patience = kGreedyPatience;  // rounds without progress allowed at the last size
  bool stops_at_noise = true;      // stop once a good fit no longer improves

  Fit run(Fit fit);

 private:
  static Index free_of(const SearchTask& task) { return task.unknowns.free_count(); }

  bool beats(const Fit& fit, const Fit& best) const;
  bool take_round(Fit& fit);

  SearchTask& task_;
  Objective& objective_;
  DescriptionLength description_length_;
};

// `fit`, or the likeliest seed if no column has a gradient to follow from it.
Fit seeded(SearchTask& task, const Fit& fit);

// Takes over from another search at the size that it reached, and offers the outcome.
void follow_up(SearchTask& task, const Fit& handed, bool stops_at_noise = true);

inline double greedy_work(Facts& facts) { return 10.0 * facts.product_work(); }

// The first try, which keeps as much of its start as it can.
Fit pursue_from_start(SearchTask& task, GreedyPursuit pursuit);

inline void pursue(SearchTask& task) {
  Stepwise(task).finish(pursue_from_start(task, GreedyPursuit(task)));
}

// Restarts from the next single-entry start (survey/seeds.hpp), with random sizes and choices.
void pursue_anew(SearchTask& task);

// Seeks any root, sparse or not, with up to as many unknowns as equations.
void pursue_any_root(SearchTask& task);

}  // namespace sparseroot
