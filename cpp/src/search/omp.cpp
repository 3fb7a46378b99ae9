// A sparse x with a small |f(x)|^2, by orthogonal matching pursuit (Pati, Rezaiifar and
// Krishnaprasad, 1993). With J the weighted Jacobian at x and S the support, each step is
//   S += the j with the largest (J_j' f)^2 / |J_j|^2,   x = argmin |f(x)|^2 on S.
// One group is added at a time, and the pursuit drops none. It ends at the target, at the caller's
// cap on the nonzeros, or at the largest support. Under a cap it is the reference fit, which the
// answer must not fall behind.
//
// The paper is for linear systems; here the refit takes Gauss-Newton steps. Under a likelihood and
// without a cap, the size is chosen by description length. Stepwise selection then finishes the
// fit, and may change its support.
#include "search/omp.hpp"

#include "search/greedy.hpp"

namespace sparseroot {

namespace {

// Steps beyond the best evidence, since one true entry may hide another.
constexpr Index kStepsPastBest = 3;

}  // namespace

void match_orthogonally(SearchTask& task) {
  const Index cap = task.facts.incumbent.most_groups();
  const bool chooses_size = task.problem.has_likelihood() && !task.facts.requirements().has_cap;
  const DescriptionLength description_length = task.description_length();
  Fit fit = seeded(task, task.start);
  Fit best;
  for (Index past = 0; task.unknowns.chosen_groups(fit.x) < cap &&
                       fit.size() < largest_support(task) && !task.objective.meets_target(fit) &&
                       past < kStepsPastBest && grow(task.objective, fit, 1) > 0;) {
    task.solver.refine(fit, kRoughly);
    const bool is_best = !chooses_size || description_length(fit.size(), fit.cost) <=
                                              description_length(best.size(), best.cost);
    const bool is_overdispersed =
        chooses_size && !task.problem.verdict.obeys_noise_law(fit.f, fit.size());
    past = (is_best || is_overdispersed) && !task.is_spent() ? 0 : past + 1;
    if (is_best) best = fit;
  }
  if (best.cost == kInfinity) best = std::move(fit);
  task.objective.report(best);
  Stepwise(task).finish(std::move(best));
}

}  // namespace sparseroot
