// From a start to a fit that outliers hardly touch, by reweighted Gauss-Newton steps. Equation i is
// given the variance
//
//   noise^2 + (its part in the model's error)^2 + (its residual / 3)^2 / (1 - its leverage)
//
// The second term keeps stiff equations from leading while the start is far off. The leverage in
// the third shows an outlier that has pulled the fit onto itself.
#pragma once

#include "fit/gauss_newton.hpp"
#include "fit/model_error.hpp"
#include "outliers/measurements.hpp"

namespace sparseroot {

class RobustDescent final : ModelErrorDescent {
 public:
  // A `severe` run begins by trusting only the equations that fit best, which suits data with many
  // outliers.
  RobustDescent(GaussNewton& steps, Measurements& measurements, bool is_severe)
      : ModelErrorDescent(steps), measurements_(measurements), is_severe_(is_severe) {}

  // Returns the equations that look wrong at the end.
  Flags run(Fit& fit);

 private:
  void reweigh(Jacobian& jacobian, const Fit& fit) override;
  bool has_converged(Fit& fit) override;
  bool goes_on(Fit& fit, bool has_moved) override;
  void set_sound() { sound_ = measurements_.sound_variances() + model_variances(); }
  Flags weigh_evidence();
  bool update_variances(const Fit& fit, double tolerance);

  Measurements& measurements_;
  bool is_severe_;
  Vector redundancy_;  // 1 - each equation's leverage in the latest model
  Vector sound_;       // each equation's variance if it is not an outlier
  Vector variances_;   // the variances that the weights use
  Flags flags_;
  int settled_rounds_ = 0;
};

}  // namespace sparseroot
