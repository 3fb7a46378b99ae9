// Makes a weighted least-squares fit meet the equations whose sigma is 0, by the method of
// multipliers: each is asked to overshoot by what it has missed so far.
#pragma once

#include "sparseroot/methods/bounded_step.hpp"

namespace sparseroot {

// The fit moves little, so one Jacobian and one factorisation serve every round.
inline void meet_exact_equations(Objective& objective, LinearModel& model, Fit& fit) {
  constexpr int kMostRounds = 60;
  Problem& problem = objective.problem();
  const Vector is_exact = (problem.options.sigma.array() == 0.0).cast<double>();
  if (is_exact.isZero(0.0) || fit.support.empty()) return;
  Fit moving = fit;
  // An unknown on its bound stays there.
  const auto is_held = [&](Index j) {
    return fit.x[j] == problem.unknowns.low(j) || fit.x[j] == problem.unknowns.high(j);
  };
  moving.support.erase(std::remove_if(moving.support.begin(), moving.support.end(), is_held),
                       moving.support.end());
  if (moving.support.empty()) return;
  Jacobian& jacobian = problem.evaluator.linearize(fit.x, moving.support);
  if (!model.build(jacobian, Vector(), fit.f) || !model.factor(Vector::Zero(moving.size()))) return;
  Vector overshoot = Vector::Zero(fit.f.size());
  double missed = fit.f.cwiseProduct(is_exact).norm();
  for (int round = 0, idle = 0; round < kMostRounds && idle < 2 && missed > 0.0; ++round) {
    overshoot += moving.f.cwiseProduct(is_exact);
    const Vector step = model.solve(-model.matrix().multiply_transposed(moving.f + overshoot));
    moving.x(moving.support) += step.cwiseProduct(model.scales());
    problem.unknowns.clip(moving.x);
    objective.evaluate(moving);
    const double now = moving.f.cwiseProduct(is_exact).norm();
    idle = now < 0.95 * missed ? 0 : idle + 1;
    if (!(now < missed)) continue;
    missed = now;
    fit = {moving.x, fit.support, moving.f, moving.cost};
  }
}

}  // namespace sparseroot
