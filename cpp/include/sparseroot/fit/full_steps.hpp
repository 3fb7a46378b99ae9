// Gauss-Newton steps without damping. Where some equations are far stiffer than others, a good step
// can raise the cost, and methods that forbid this crawl. A step therefore also counts as progress
// if the one after it would be shorter (Deuflhard's test).
#pragma once

#include "sparseroot/fit/bounded_step.hpp"

namespace sparseroot {

class FullSteps {
 public:
  FullSteps(Objective& objective, LinearModel& model)
      : objective_(objective), problem_(objective.problem()), model_(model) {}

  // Models the fit under the objective's weights. False if there is no step.
  bool prepare(Jacobian& jacobian, const Fit& fit) {
    const Index paired = count_below(fit.support, problem_.unknowns.paired);
    if (!model_.build(jacobian, objective_.weights(), fit.f, paired) ||
        !bounded_step(model_, problem_.unknowns, fit, Vector::Zero(fit.size()), step_)) {
      return false;
    }
    modelled_.resize(fit.f.size());
    jacobian.multiply(step_.cwiseProduct(model_.scales()), modelled_);
    modelled_ += fit.f;
    return true;
  }

  // The residual that the model expects after the whole step.
  const Vector& modelled() const { return modelled_; }

  // Takes the step, or else the longest share of it that is progress. False if none is.
  bool take(Fit& fit, int most_halvings) {
    for (int halvings = 0; halvings <= most_halvings; ++halvings) {
      const double share = std::ldexp(1.0, -halvings);
      Fit trial = moved(objective_, model_, fit, share * step_);
      if (trial.cost == kInfinity) continue;
      const ScaledJacobian& matrix = model_.matrix();
      const Vector next = model_.solve(-matrix.multiply_transposed(weighted(trial.f, matrix.rows)));
      const double left = safe_norm(next) / safe_norm(step_);
      if (!(left <= 1.0 - 0.25 * share) && !(trial.cost < fit.cost)) continue;
      // That next step has cost no Jacobian, and is nearly as good as one that has.
      if (halvings == 0 && left < 0.5) {
        Fit further = moved(objective_, model_, trial, next);
        if (further.cost < trial.cost) trial = std::move(further);
      }
      fit = std::move(trial);
      return true;
    }
    return false;
  }

 private:
  Objective& objective_;
  Problem& problem_;
  LinearModel& model_;
  Vector step_, modelled_;
};

}  // namespace sparseroot
