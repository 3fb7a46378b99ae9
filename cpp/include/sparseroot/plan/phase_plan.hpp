// What the default does when the equations are magnitudes of a linear map. It ends at the first
// root that has equations to spare.
#pragma once

#include "sparseroot/phase/stages.hpp"
#include "sparseroot/phase/start.hpp"
#include "sparseroot/plan/plans.hpp"

namespace sparseroot {

SPARSEROOT_APART Status phase_plan(Problem& problem, Trail& trail, const Iterate& start) {
  PhaseBench bench(problem, trail, start);
  if (!bench.is_searchable()) return sparse_plan(problem, trail, start);
  using namespace phase_stages;
  for (const auto stage : {
           descend_from_guess,
           grow_greedily,
           descend_from_spectral_estimate,
           descend_from_uniform_object,
           search_in_rotation,
           settle_for_any_root,
       }) {
    if (!bench.referee.has_convincing_root()) stage(bench);
  }
  return conclude(bench);
}

SPARSEROOT_APART Vector bregman_start(Problem& problem) {
  Vector x = problem.unknowns.origin();
  problem.context().set_deadline(problem.options.max_time);
  try {
    if (problem.evaluator.magnitudes() != nullptr) x = spectral_start(problem);
  } catch (const TimeIsUp&) {
    x = problem.unknowns.origin();  // the solve will end at its start
  }
  problem.context().set_deadline(kInfinity);
  return x;
}

}  // namespace sparseroot
