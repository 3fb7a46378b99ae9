// What the default does when every unknown is free and some equations may be grossly wrong.
#pragma once

#include "sparseroot/methods/newton/plan.hpp"
#include "sparseroot/methods/robust/robust_search.hpp"

namespace sparseroot {

inline Status robust_plan(Problem& problem, Trail& trail, const Iterate& start) {
  Objective objective(problem, trail);
  Fit fit = RobustSearch(objective, dense_fit(objective, start)).run();
  const Rest rest = LeastSquares(objective).run(fit, true);
  trail.choose(fit.x);
  return rest == Rest::kNowhere ? Status::kStalled : Status::kNoiseFloor;
}

}  // namespace sparseroot
