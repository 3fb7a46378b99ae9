// The first steps of a least-squares fit. Far from the minimum, the most precise equations are
// those that a linear model gets most wrong, so each one's variance includes its part in that
// error.
#pragma once

#include "sparseroot/core/scales.hpp"
#include "sparseroot/fit/full_steps.hpp"

namespace sparseroot {

// Where the model has become good, or else the best point on the way. `objective` has no weights.
inline Fit approach(const Objective& objective, LinearModel& model, Fit best) {
  constexpr int kMostSteps = 15;
  Problem& problem = objective.problem();
  Objective tempered = objective;
  FullSteps steps(tempered, model);
  const double spare = real(std::max<Index>(problem.informative_equations - best.size(), 1));
  Fit fit = best;
  Vector terms;
  double noise = quantile(fit.f.cwiseAbs(), 0.75);
  double model_error = 0.0;
  for (int taken = 0; taken < kMostSteps && fit.cost < kInfinity; ++taken) {
    Jacobian& jacobian = problem.evaluator.linearize(fit.x, fit.support);
    if (taken == 0) {
      const Vector sizes = problem.unknowns.moduli(fit.x)(fit.support);
      terms = term_squares(jacobian, sizes, 0.0 * fit.f).cwiseSqrt();
      model_error = 10.0 * quantile(fit.f.cwiseAbs().cwiseQuotient(terms), 0.75);
    }
    const Vector variances = positive((model_error * terms).array().square() + square(noise));
    tempered.set_weights(variances.cwiseInverse());
    fit.cost = tempered.cost(fit.f);
    if (!steps.prepare(jacobian, fit) || !steps.take(fit, 10)) break;
    tempered.report(fit);
    const Vector missed = (fit.f - steps.modelled()).cwiseAbs();
    noise = quantile(steps.modelled().cwiseAbs(), 0.75) * std::sqrt(real(fit.f.size()) / spare);
    model_error = std::min(model_error, quantile(missed.cwiseQuotient(terms), 0.9));
    fit.cost = objective.cost(fit.f);
    if (fit.cost < best.cost) best = fit;
    if (quantile(missed, 0.9) < 0.3 * noise) return fit;
    if (objective.meets_target(fit)) break;
  }
  return best;
}

}  // namespace sparseroot
