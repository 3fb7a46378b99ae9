// How likely an equation is to be grossly wrong, from how far it lies off the fit to the others.
#pragma once

#include "sparseroot/types.hpp"

namespace sparseroot {

// An equation against the fit that leaves it out, in units of its noise.
struct Deviation {
  double error = 0.0;
  double fit_variance = 0.0;  // of what the others predict for it

  // From its residual in a fit that gives it this weight, relative to a sound equation's, and in
  // which 1 - redundancy is its leverage.
  static Deviation within_fit(double residual, double weight, double redundancy) {
    return {residual / redundancy, (1.0 - redundancy) / (redundancy * weight)};
  }

  // From its residual in a fit without it. So wide a variance is kept finite only by the damping.
  static Deviation outside_fit(double residual, double variance) {
    return {variance < 1e9 ? residual : 0.0, variance};
  }

  double z_squared() const { return square(error) / (1.0 + fit_variance); }
};

// Outliers are taken to occur at some rate, with Cauchy's distribution of some width.
struct Suspicion {
  double rate = 0.01;
  double width = 30.0;
  double freedom = kInfinity;  // the degrees of freedom that the noise's level is known to

  // Twice the log of the odds that the equation is an outlier.
  double odds(const Deviation& deviation) const {
    constexpr double kRootOfHalfPi = 1.2533141373155;
    const double z_squared = deviation.z_squared();
    const double surprise =
        freedom < kInfinity ? (freedom + 1.0) * std::log1p(z_squared / freedom) : z_squared;
    const double size = std::hypot(deviation.error, std::sqrt(deviation.fit_variance), width);
    const double against_size = 4.0 * std::log(size / width);
    const double against_any = 2.0 * std::log((1.0 - rate) / rate * kRootOfHalfPi * width);
    const double odds = surprise + std::log1p(deviation.fit_variance) - against_size - against_any;
    // Whatever the odds, what noise does once in ten thousand equations is not flagged.
    constexpr double kLeastSurprise = 15.0;
    return surprise < kLeastSurprise ? std::min(odds, surprise - kLeastSurprise) : odds;
  }

  // Takes the rate and the width from the equations that plainly stand out.
  void learn(const std::vector<Deviation>& deviations) {
    constexpr double kPlainZSquared = 25.0;
    std::vector<double> sizes;
    for (const Deviation& deviation : deviations) {
      if (deviation.z_squared() > kPlainZSquared) sizes.push_back(std::abs(deviation.error));
    }
    rate = std::min(0.3, (1.0 + real(length(sizes))) / (1.0 + real(length(deviations))));
    if (!sizes.empty())
      width = std::max(30.0, quantile(VectorView(sizes.data(), length(sizes)), 0.5));
  }
};

}  // namespace sparseroot
