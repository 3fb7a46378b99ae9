#include "fit/approach.hpp"

#include "core/thresholds.hpp"
#include "fit/model_error.hpp"

namespace sparseroot {

namespace {

// After these steps the trust region takes over.
constexpr int kApproachSteps = 15;
// Once the model's error is below this share of the noise, the weights may be the caller's.
constexpr double kSmallModelError = 0.3;

}  // namespace

Fit approach(GaussNewton& steps, Fit best) {
  Objective& tempered = steps.objective();
  const Objective objective = tempered;
  Problem& problem = objective.problem();
  const auto typical = [](const Vector& sizes) { return quantile(sizes, 0.75); };
  const double spare = real(std::max<Index>(problem.informative_equations - best.size(), 1));
  Fit fit = best;
  ModelError model_error;
  double noise = typical(fit.f.cwiseAbs());
  for (int taken = 0; taken < kApproachSteps && fit.cost < kInfinity; ++taken) {
    Jacobian& jacobian = problem.evaluator.linearize(fit.x, fit.support);
    if (taken == 0) model_error.begin(jacobian, problem.unknowns, fit, typical);
    tempered.set_weights(positive(model_error.variances().array() + square(noise)).cwiseInverse());
    fit.cost = tempered.cost(fit.f);
    if (!steps.prepare(jacobian, fit)) break;
    const Vector modelled = steps.modelled(fit);
    if (!steps.natural_step(fit, kMostHalvings)) break;
    tempered.report(fit);
    const Vector missed = (fit.f - modelled).cwiseAbs();
    noise = typical(modelled.cwiseAbs()) * std::sqrt(real(fit.f.size()) / spare);
    model_error.observe(missed);
    fit.cost = objective.cost(fit.f);
    const bool is_good = quantile(missed, kBulkQuantile) < kSmallModelError * noise;
    if (is_good || fit.cost < best.cost) best = fit;
    if (is_good || objective.meets_target(fit)) break;
  }
  tempered.set_loss(objective.loss());
  return best;
}

}  // namespace sparseroot
