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
#include "outliers/meters.hpp"

namespace sparseroot {

class Reweighting {
 public:
  Reweighting(GaussNewton& steps, Meters& meters);

  // A `severe` run begins by trusting only the equations that fit best, for when many are wrong.
  // Returns those that look wrong at the end.
  Flags run(Fit& fit, bool severe);

 private:
  bool prepare(Fit& fit, bool is_first);
  void begin(Jacobian& jacobian, const Fit& fit);

  void set_sound() { sound_ = meters_.sound_variances() + model_error_.variances(); }

  Flags weigh_evidence(const Vector& redundancy);
  bool reweigh(const Fit& fit, const Vector& redundancy, double tolerance);

  GaussNewton& steps_;
  Objective& objective_;
  Problem& problem_;
  Meters& meters_;
  ModelError model_error_;
  Vector modelled_;   // the residual that the latest step's model expected
  Vector sound_;      // each equation's variance if it is no outlier
  Vector variances_;  // and as it is weighted
};

}  // namespace sparseroot
