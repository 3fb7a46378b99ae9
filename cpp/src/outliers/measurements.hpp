// What a robust fit knows of its equations: which of them may be outliers, and their noise.
#pragma once

#include "core/scales.hpp"
#include "fit/objective.hpp"
#include "linalg/spread.hpp"
#include "outliers/outlier_prior.hpp"

namespace sparseroot {

using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

class Measurements {
 public:
  explicit Measurements(const Problem& problem);

  IndexList measured;  // the equations that are not exact, empty or left out
  double noise = 1.0;
  Flags is_constraint;
  OutlierPrior outlier_prior;
  Vector redundancy_with_all;      // each equation's redundancy before any is left out
  Spread spread;                   // the fit's variances and redundancies in the latest review
  std::vector<Deviation> audited;  // each flagged equation's deviation at its last audit

  bool may_be_wrong(Index i) const {
    return problem_.unknowns.high(problem_.unknowns.signal + i) > 0.0;
  }

  // The constant terms, f(0), are minus the readings. A function may be undefined there.
  void take_readings(const Objective& objective, const Fit& fit);

  // Completes a deviation with what follows from equation i's reading.
  Deviation described(Index i, Deviation deviation) const;

  // With sigma, a level near the one given is taken to be that one.
  void set_noise(double estimate);

  // Data without noise still have rounding, which follows the size of each equation's terms.
  void size_terms(Jacobian& jacobian, const Fit& fit);

  bool is_above_rounding() const { return square(noise) > quantile(rounding_, 0.1); }

  Vector sound_variances() const { return positive(rounding_.array() + square(noise)); }

  // A typical size for the correct equations, even if the unknowns fit many of them exactly.
  double typical(const Vector& sizes) const;

  // Reciprocals, scaled so that a usual equation keeps the caller's units.
  Vector weights(const Vector& variances) const {
    return quantile(variances, 0.5) * variances.cwiseInverse();
  }

  // The two parts of a complex equation share the larger of their values.
  Vector pooled(Vector values) const;

 private:
  const Problem& problem_;
  Vector rounding_, constants_;
};

}  // namespace sparseroot
