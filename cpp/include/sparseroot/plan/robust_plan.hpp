// What the default does when every unknown is free and some equations may be grossly wrong.
#pragma once

#include "sparseroot/fit/starts.hpp"
#include "sparseroot/outliers/robust_search.hpp"
#include "sparseroot/plan/plans.hpp"

namespace sparseroot {

class RobustPlan {
 public:
  explicit RobustPlan(const Objective& objective) : objective_(objective), search_(objective) {}

  const RobustFit& from(const Fit& start) {
    keep_better(search_.run(start, false));
    // Very many outliers pass for noise. Only a dense system has the witnesses to tell.
    if (!is_done() && !search_.is_sparse()) keep_better(search_.run(start, true));
    return best_;
  }

  // A caller's guess is trusted if it has led to a minimum.
  const RobustFit& from_anywhere(const Fit& start) {
    from(start);
    if (problem().offers().constant_jacobian) return best_;
    const Exploring exploring(problem().context());
    budget_restarts(problem());
    const int wanted_confirmations = start.x.isZero(0.0) ? 2 : 0;
    for (int number = 0; !is_done() && may_restart(problem(), number, 0.5); ++number) {
      if (best_.rest != Rest::kNowhere && confirmations_ >= wanted_confirmations) break;
      Objective scattering = objective_;
      const Vector x = scattered(scattering, start, restart_spread(problem().random, number));
      confirmations_ += keep_better(search_.run(objective_.fit_at(x), false)) ? 1 : 0;
    }
    return best_;
  }

 private:
  Problem& problem() const { return objective_.problem(); }
  bool is_done() const { return best_.fit.cost < kInfinity && objective_.holds(best_.fit); }

  // True if it is as good as the best so far, and no better.
  bool keep_better(RobustFit found) {
    constexpr double kMargin = 5.0;
    const double gain = best_.improbability - found.improbability;
    if (gain > kMargin || best_.fit.x.size() == 0) {
      best_ = std::move(found);
      confirmations_ = 0;
    }
    return std::abs(gain) <= kMargin;
  }

  const Objective& objective_;
  RobustSearch search_;
  RobustFit best_;
  int confirmations_ = 0;
};

SPARSEROOT_APART Fit robust_fit(const Objective& objective, const Fit& start) {
  return RobustPlan(objective).from(start).fit;
}

SPARSEROOT_APART Status robust_plan(Problem& problem, Trail& trail, const Iterate& start) {
  Objective objective(problem, trail);
  RobustPlan plan(objective);
  const RobustFit& best = plan.from_anywhere(dense_fit(objective, start));
  trail.choose(best.fit.x);
  problem.independent_columns.reset();
  if (best.has_independent_columns) problem.independent_columns = best.fit.support;
  problem.findings.least_squares = best.rest != Rest::kNowhere;
  return best.rest == Rest::kNowhere ? Status::kStalled : Status::kNoiseFloor;
}

}  // namespace sparseroot
