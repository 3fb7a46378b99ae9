// Damped Gauss-Newton steps on a fit's support.
#pragma once

#include "sparseroot/fit/bounded_step.hpp"

namespace sparseroot {

// Take `least` steps, then up to `most` while each leaves under `ratio` of the cost.
struct Effort {
  int least;
  int most;
  double ratio;
};

inline constexpr Effort kToConvergence{1, 60, 0.9999};

class GaussNewton {
 public:
  explicit GaussNewton(Objective& objective)
      : objective_(objective), model_(objective.problem().context()) {}

  Objective& objective() const { return objective_; }

  void refine(Fit& fit, Effort effort) {
    const bool linear = objective_.problem().offers().constant_jacobian;
    damping_ = 0.0;
    if (is_modelled(fit) && at_rounding_level(fit)) return;
    for (int taken = 1; taken <= effort.most; ++taken) {
      const double before = fit.cost;
      if (!step(fit) || at_rounding_level(fit)) return;
      if (linear && !objective_.unknowns().is_bounded() && fit.cost > 1e-12 * before) return;
      if (taken >= effort.least && fit.cost > effort.ratio * before) return;
    }
  }

  // One step that lowers the cost, or false if there is none.
  bool step(Fit& fit) {
    if (fit.support.empty() || fit.cost == 0.0 || fit.cost == kInfinity) return false;
    return build(fit) && descend(fit);
  }

  void reset_damping() { damping_ = 0.0; }

  // The model from the step that led to this fit, or else a new one. Null if it is not finite.
  LinearModel* model_near(const Fit& fit) {
    return is_modelled(fit) || build(fit) ? &model_ : nullptr;
  }

  // The cost that the linear model expects after a full step.
  double predicted_cost(const Fit& fit) {
    damping_ = 0.0;
    Vector step;
    if (!build(fit) || !solve(fit, step)) return fit.cost;
    return std::max(0.0, fit.cost + model_.gradient().dot(step));
  }

 private:
  static constexpr double kFirstDamping = 1e-4;
  static constexpr double kMostDamping = 1e14;

  bool is_modelled(const Fit& fit) const {
    return modelled_ == fit.support && reached_cost_ == fit.cost;
  }

  bool build(const Fit& fit) {
    modelled_.clear();
    Jacobian& jacobian = objective_.problem().evaluator.linearize(fit.x, fit.support);
    const IndexList* names =
        objective_.problem().offers().constant_jacobian ? &fit.support : nullptr;
    const Index paired = count_below(fit.support, objective_.unknowns().paired);
    if (!model_.build(jacobian, objective_.weights(), fit.f, paired, names)) return false;
    modelled_ = fit.support;
    reached_cost_ = fit.cost;
    return true;
  }

  Vector scaled_values(const Fit& fit) const {
    return fit.x(fit.support).cwiseProduct(model_.lengths());
  }

  // The rounding error to expect in the residual. Outliers cancel exactly, however large.
  double rounding(const Fit& fit) const {
    const Index signal = count_below(fit.support, objective_.unknowns().signal);
    return kEpsilon * scaled_values(fit).head(signal).norm();
  }

  bool at_rounding_level(const Fit& fit) const { return fit.cost <= square(8.0 * rounding(fit)); }

  bool descend(Fit& fit) {
    const double negligible = rounding(fit);
    Vector step;
    for (; damping_ < kMostDamping; damping_ = std::max(kFirstDamping, 10.0 * damping_)) {
      if (!solve(fit, step)) continue;
      const double expected = -model_.gradient().dot(step);
      if (step.norm() <= negligible || std::abs(expected) <= 1e-14 * fit.cost) return false;
      if (expected < 0.0) continue;
      // Shortening keeps Newton's direction, which follows a narrow valley where damping crawls.
      const int tries = damping_ == 0.0 ? 3 : 1;
      double share = 1.0;
      for (int attempt = 0; attempt < tries; ++attempt, share *= 0.35) {
        if (try_step(fit, share * step, share * expected)) return true;
      }
      if (fit.cost <= square(1e3 * negligible)) return false;
    }
    return false;
  }

  bool try_step(Fit& fit, const Vector& step, double expected) {
    trial_.x = fit.x;
    trial_.x(fit.support) += step.cwiseProduct(model_.scales());
    objective_.unknowns().clip(trial_.x);
    objective_.evaluate(trial_);
    const double gained = fit.cost - trial_.cost;
    if (!(gained > 1e-4 * expected)) return false;
    if (gained > 0.5 * expected) damping_ = damping_ > 1e-9 ? 0.2 * damping_ : 0.0;
    fit.x.swap(trial_.x);
    fit.f.swap(trial_.f);
    fit.cost = reached_cost_ = trial_.cost;
    return true;
  }

  bool solve(const Fit& fit, Vector& step) {
    const Vector damping = Vector::Constant(fit.size(), damping_);
    return bounded_step(model_, objective_.unknowns(), fit, damping, step);
  }

  Objective& objective_;
  LinearModel model_;
  IndexList modelled_;
  double reached_cost_ = kInfinity;
  double damping_ = 0.0;
  Fit trial_;
};

}  // namespace sparseroot
