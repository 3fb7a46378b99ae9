#include "fit/relinearization.hpp"

namespace sparseroot {

namespace {

bool backtrack(const Objective& objective, Fit& centre, Vector x, const Subproblem& subproblem) {
  objective.unknowns().clip(x);
  for (int halvings = 0; halvings < subproblem.most_trials; ++halvings, x = 0.5 * (x + centre.x)) {
    Fit trial = objective.fit_at(x);
    if (!subproblem.accepts(trial, std::ldexp(1.0, -halvings))) continue;
    centre = std::move(trial);
    return true;
  }
  return false;
}

}  // namespace

void relinearize(const Objective& objective, Fit& centre, int most_rounds,
                 const Subproblem& subproblem) {
  for (int round = 0; round < most_rounds; ++round) {
    std::optional<Vector> x = subproblem.solve(centre);
    if (!x || !subproblem.goes_on(backtrack(objective, centre, std::move(*x), subproblem))) return;
  }
}

}  // namespace sparseroot
