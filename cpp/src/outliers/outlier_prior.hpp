// How likely an equation is to be grossly wrong, from how far it lies off the fit to the others.
#pragma once

#include <array>

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// The least squared deviation of an outlier. Noise reaches it once in ten thousand equations.
inline constexpr double kLeastSurprise = 15;

// Kinds of equation that fail at rates of their own.
enum class Role : std::uint8_t {
  kReading,
  kSilent,      // reads exactly 0, as a dead meter does
  kConstraint,  // states a 0 far more precisely than others can check
};

// An equation against the fit that leaves it out, in units of its noise.
struct Deviation {
  double error = 0.0;
  double fit_variance = 0.0;  // the variance of the other equations' prediction for it
  double if_flipped = 0.0;    // the error that a reading of the wrong sign would make
  Role role = Role::kReading;

  // Computed from the equation's residual in a fit that gives it this weight, relative to a correct
  // equation's, and in which its leverage is 1 - redundancy.
  static Deviation within_fit(double residual, double weight, double redundancy) {
    return {residual / redundancy, (1.0 - redundancy) / (redundancy * weight)};
  }

  // Computed from the equation's residual in a fit without it. A variance of 1e9 or more is finite
  // only through the damping, and means that the fit cannot predict the equation.
  static Deviation outside_fit(double residual, double variance) {
    return {variance < 1e9 ? residual : 0.0, variance};
  }

  double z_squared() const { return square(error) / (1.0 + fit_variance); }
  double z_squared_if_flipped() const { return square(error - if_flipped) / (1.0 + fit_variance); }
};

// Outliers are taken to occur at some rate for each role. Some share of them are flipped signs, and
// the rest have Cauchy's distribution.
class OutlierPrior {
 public:
  double freedom = kInfinity;  // the degrees of freedom of the noise estimate

  double surprise(double z_squared) const {
    return freedom < kInfinity ? (freedom + 1.0) * std::log1p(z_squared / freedom) : z_squared;
  }

  // Minus twice the log of the prior odds of an outlier of this size.
  double penalty(const Deviation& deviation) const;

  // Twice the log of the odds that the equation is an outlier; below 0, only its sign is exact.
  double odds(const Deviation& deviation) const;

  // Estimates the rates, the share of flipped signs and the Cauchy width from the obvious outliers.
  void learn(const std::vector<Deviation>& deviations);

 private:
  static constexpr std::size_t kRoles = 3;

  std::array<double, kRoles> prior_odds_{0.01, 0.01, 0.01};
  double flipped_share_ = 0.0;
  double width_ = 30.0;
};

}  // namespace sparseroot
