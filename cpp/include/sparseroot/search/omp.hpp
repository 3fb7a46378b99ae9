// Orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad, 1993): one group at a time, and
// none is ever dropped. Under a cap it is the fit that no other may fall behind.
#pragma once

#include "sparseroot/search/greedy.hpp"

namespace sparseroot {

// Steps beyond the best evidence, since one true entry may hide another.
inline constexpr Index kStepsPastBest = 3;

// With a noise law it goes on a little past the best evidence, as forward selection by score tests,
// and for as long as more is left than the law allows.
inline void match_orthogonally(Assignment& task) {
  const Index cap = task.facts.trail.most_groups();
  const bool chooses_size = task.problem.has_likelihood() && !task.facts.demands().has_cap;
  const Evidence evidence = task.evidence();
  Fit fit = seeded(task, task.start);
  Fit best;
  for (Index past = 0; task.unknowns.chosen_groups(fit.x) < cap &&
                       fit.size() < largest_support(task) && !task.objective.meets_target(fit) &&
                       past < kStepsPastBest && grow(task.objective, fit, 1) > 0;) {
    task.solver.refine(fit, kRoughly);
    const bool is_best =
        !chooses_size || evidence(fit.size(), fit.cost) <= evidence(best.size(), best.cost);
    const bool misses_law =
        chooses_size && !task.problem.verdict.obeys_noise_law(fit.f, fit.size());
    past = (is_best || misses_law) && !task.is_spent() ? 0 : past + 1;
    if (is_best) best = fit;
  }
  if (best.cost == kInfinity) best = std::move(fit);
  task.objective.report(best);
  Stepwise(task).finish(std::move(best));
}

}  // namespace sparseroot
