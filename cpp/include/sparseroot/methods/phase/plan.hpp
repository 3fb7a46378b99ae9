// What the default does when the equations are magnitudes of a linear map.
#pragma once

#include "sparseroot/methods/newton/fit_plan.hpp"
#include "sparseroot/methods/sparse/plan.hpp"

namespace sparseroot {

inline Status phase_plan(Problem& problem, Trail& trail, const Iterate& start) {
  if (problem.unknowns.signal_is_free()) return FitPlan(problem, trail, start).run();
  Workbench bench(problem, trail, start);
  return sparse_plan(bench);
}

// Where a Bregman method starts when it is given no start.
inline Vector bregman_start(Problem& problem) { return problem.unknowns.origin(); }

}  // namespace sparseroot
