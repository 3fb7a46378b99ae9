// What the default does when the equations are magnitudes of a linear map.
#pragma once

#include "sparseroot/methods/plans.hpp"

namespace sparseroot {

SPARSEROOT_APART Status phase_plan(Problem& problem, Trail& trail, const Iterate& start) {
  if (problem.unknowns.signal_is_free()) return fit_plan(problem, trail, start);
  return sparse_plan(problem, trail, start);
}

SPARSEROOT_APART Vector bregman_start(Problem& problem) { return problem.unknowns.origin(); }

}  // namespace sparseroot
