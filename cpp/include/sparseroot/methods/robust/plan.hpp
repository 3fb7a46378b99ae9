// What the default does when every unknown is free and some equations may be grossly wrong.
#pragma once

#include "sparseroot/methods/newton/least_squares.hpp"
#include "sparseroot/methods/plans.hpp"
#include "sparseroot/methods/robust/robust_search.hpp"

namespace sparseroot {

SPARSEROOT_APART Fit robust_fit(const Objective& objective, Fit start) {
  return RobustSearch(objective, std::move(start)).run();
}

SPARSEROOT_APART Status robust_plan(Problem& problem, Trail& trail, const Iterate& start) {
  Objective objective(problem, trail);
  Fit fit = robust_fit(objective, dense_fit(objective, start));
  const Rest rest = LeastSquares(objective).run(fit, true);
  trail.choose(fit.x);
  return rest == Rest::kNowhere ? Status::kStalled : Status::kNoiseFloor;
}

}  // namespace sparseroot
