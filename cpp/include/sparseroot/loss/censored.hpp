// Gaussian noise on readings that are known only to lie in intervals (Tobin, 1958). Each f is a
// deviance residual, so least squares on f maximise the likelihood.
#pragma once

#include "sparseroot/loss/likelihood.hpp"
#include "sparseroot/loss/truncated_normal.hpp"

namespace sparseroot {

// The signed root of twice the log-likelihood that z loses against the best z, and its slope. The
// walls are given as distances from z, and all lengths are in deviations of the noise.
struct DevianceResidual {
  double value, slope;

  static DevianceResidual of(double low, double high) {
    const double half_width = 0.5 * (high - low);
    const double offset = -0.5 * (low + high);
    if (2.0 * half_width < TruncatedNormal::kNarrowest) return {offset, 1.0};
    double best = 0.0;
    if (half_width < kInfinity) {
      const TruncatedNormal centred = TruncatedNormal::between(-half_width, half_width);
      const double slope = std::sqrt(centred.firmness);
      // So near the middle, the difference of the logarithms would be rounding.
      if (std::abs(offset) * std::max(1.0, half_width) < 1e-3) return {slope * offset, slope};
      best = centred.log_mass;
    }
    const TruncatedNormal seen = TruncatedNormal::between(low, high);
    const double size = std::sqrt(2.0 * std::max(0.0, best - seen.log_mass));
    if (size == 0.0) return {0.0, 0.0};
    return {offset > 0.0 ? size : -size, std::abs(seen.mean) / size};
  }
};

class Censored final : public Likelihood {
 public:
  // `counts` are 0 for the readings that are left out, and otherwise 1.
  Censored(Vector counts, Mask is_one_sided)
      : Likelihood(std::move(counts)), is_one_sided_(std::move(is_one_sided)) {}

  Vector weights(const Vector& /*f*/) const override { return counts(); }
  Mask saturating_readings() const override { return is_one_sided_; }

  // A one-sided reading is a toss of a coin, whose deviance is expected to be twice its entropy.
  // That of any other is about 1 or less.
  bool is_plausible(const Vector& f, Index fitted) const override {
    double expected = 0.0;
    for (Index i = 0; i < f.size(); ++i) {
      const double missed = -std::expm1(-0.5 * square(f[i]));
      const double other_side = missed > 0.0 ? -2.0 * missed * std::log(missed) : 0.0;
      expected += is_one_sided_[i] ? (1.0 - missed) * square(f[i]) + other_side : counts()[i];
    }
    return value(f) <= chi_squared_limit(std::max<Index>(1, std::llround(expected) - fitted));
  }

 private:
  Eigen::ArrayXd deviances(const Vector& f) const override { return f.array().square(); }

  Mask is_one_sided_;
};

}  // namespace sparseroot
