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
      const double slope = std::sqrt(centred.curvature);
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
  // `counts` are 0 for the readings that are left out, and otherwise 1. The widths of the intervals
  // are in deviations of the noise.
  Censored(Vector counts, Vector widths)
      : Likelihood(std::move(counts)), widths_(std::move(widths)) {}

  Vector weights(const Vector& /*f*/) const override { return counts(); }
  Mask saturating_readings() const override { return widths_.array() == kInfinity; }

  // However the readings were censored, the squared slope of each one's log-likelihood is expected
  // to equal its curvature (White, 1982). Rare misses spread that more widely than chi squared.
  bool is_plausible(const Vector& f, Index fitted) const override {
    constexpr double kWidening = 2.0;
    double squares = 0.0;
    double expected = -real(fitted);
    for (Index i = 0; i < f.size(); ++i) {
      const TruncatedNormal seen = seen_at(std::abs(f[i]), widths_[i]);
      squares += counts()[i] * square(seen.mean);
      expected += counts()[i] * seen.curvature;
    }
    return squares <=
           kWidening * chi_squared_limit(std::llround(std::max(1.0, expected / kWidening)));
  }

 private:
  Eigen::ArrayXd deviances(const Vector& f) const override { return f.array().square(); }

  // The noise that goes with a residual of this size, by Newton's method on the nearer wall. That
  // slows down only far inside an interval, where the reading adds next to nothing.
  static TruncatedNormal seen_at(double size, double width) {
    constexpr int kMostSteps = 8;
    if (width < TruncatedNormal::kNarrowest) return TruncatedNormal::between(size, size);
    if (size < 0.01 && width > 10.0) return {0.0, 0.0, 0.0};
    double wall = size;
    for (int step = 0; step < kMostSteps; ++step) {
      const DevianceResidual there = DevianceResidual::of(wall, wall + width);
      const double excess = std::abs(there.value) - size;
      if (!(std::abs(excess) > 1e-3 && there.slope > 0.0)) break;
      wall -= excess / there.slope;
    }
    return TruncatedNormal::between(wall, wall + width);
  }

  Vector widths_;
};

}  // namespace sparseroot
