// Orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad, 1993): one group at a time, and
// none is ever dropped. Under a cap it is the fit that no other may fall behind.
#pragma once

#include "sparseroot/search/greedy.hpp"

namespace sparseroot {

inline void match_orthogonally(Assignment& task) {
  const Index cap = task.facts.trail.most_groups();
  Fit fit = seeded(task, task.start);
  while (task.unknowns.chosen_groups(fit.x) < cap && fit.size() < largest_support(task) &&
         !task.objective.meets_target(fit) && grow(task.objective, fit, 1) > 0) {
    task.solver.refine(fit, kRoughly);
  }
  task.objective.report(fit);
  Stepwise(task).finish(std::move(fit));
}

}  // namespace sparseroot
