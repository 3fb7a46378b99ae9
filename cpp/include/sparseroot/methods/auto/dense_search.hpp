// Damped Gauss-Newton on every unknown of the signal, for roots that are not sparse.
#pragma once

#include "sparseroot/methods/auto/gauss_newton.hpp"

namespace sparseroot {

class DenseSearch final : public Search {
 public:
  DenseSearch(GaussNewton& solver, Fit start) : solver_(solver), fit_(std::move(start)) {
    fit_.support = index_range(solver.objective().unknowns().signal);
    checkpoint_ = fit_.cost;
    solver_.reset_damping();
  }

  const Fit& fit() const override { return fit_; }

  bool advance() override {
    const double before = fit_.cost;
    if (!solver_.step(fit_) || solver_.objective().meets_target(fit_)) return false;
    if (fit_.cost > (1.0 - 1e-8) * before || ++steps_ >= kMostSteps) return false;
    if (steps_ % kStepsBetweenChecks != 0) return true;
    return fit_.cost < 0.98 * std::exchange(checkpoint_, fit_.cost);
  }

 private:
  static constexpr int kMostSteps = 600;
  static constexpr int kStepsBetweenChecks = 12;

  GaussNewton& solver_;
  Fit fit_;
  double checkpoint_ = kInfinity;
  int steps_ = 0;
};

}  // namespace sparseroot
