// phi(x) = sum of lam_j |x_j| + |x|^2 / 2: its mirror map, and the exact Bregman projection.
#pragma once

#include <optional>
#include <utility>

#include "sparseroot/problem.hpp"

namespace sparseroot {

class Potential {
 public:
  Potential(const Unknowns& unknowns, Vector lam) : unknowns_(unknowns), lam_(std::move(lam)) {
    for (Index j = 0; j < lam_.size(); ++j) {
      if (unknowns.free[j]) lam_[j] = 0.0;
    }
  }

  // x = soft(dual, lam) on [first, first + count), which holds whole groups.
  void mirror(const Vector& dual, Index first, Index count, Vector& x) const {
    const Index last = first + count;
    Index j = first;
    for (; j < std::min(last, unknowns_.paired); j += 2) {
      x.segment<2>(j) = shrinkage(dual.segment<2>(j), lam_[j]) * dual.segment<2>(j);
    }
    for (; j < last; ++j) x[j] = soft(dual[j], j);
  }

  // The smallest dual that mirrors to x.
  Vector dual_of(const Vector& x) const {
    Vector dual = x;
    unknowns_.each_group([&](Index j, Index width) {
      const double size = safe_norm(x.segment(j, width));
      if (size > 0.0) dual.segment(j, width) += lam_[j] * (x.segment(j, width) / size);
    });
    return dual;
  }

  // The t with <a, soft(dual - t a)> = <a, x> - value, if there is one. The left side is monotone
  // and, for real unknowns, piecewise linear, so a bracketed Newton search lands on it exactly.
  std::optional<double> exact_step(const Vector& dual, const Vector& x, const Vector& a,
                                   double value) const {
    const double sign = value > 0.0 ? 1.0 : -1.0;
    if (!reachable(x, a, value)) return std::nullopt;
    double low = 0.0;
    double high = kInfinity;
    double t = std::abs(value) / a.squaredNorm();
    for (int probe = 0; probe < kMostProbes; ++probe) {
      const auto [change, slope] = along(dual, x, a, sign * t);
      const double left = std::abs(value) + sign * change;
      if (slope > 0.0 && std::abs(left) <= 1e-9 * std::abs(value)) return sign * (t + left / slope);
      (left > 0.0 ? low : high) = t;
      if (high - low <= 4.0 * kEpsilon * low) break;
      t = slope > 0.0 ? t + left / slope : kInfinity;
      if (!(t > low && t < high)) t = high < kInfinity ? 0.5 * (low + high) : 8.0 * low;
    }
    if (high == kInfinity) return std::nullopt;
    return sign * high;
  }

 private:
  static constexpr int kMostProbes = 120;

  static double shrinkage(const Eigen::Vector2d& pair, double lam) {
    const double size = pair.norm();
    return size > lam ? 1.0 - lam / size : 0.0;
  }

  double soft(double z, Index j) const {
    const double above = std::max(z - lam_[j], 0.0);
    return j < unknowns_.nonnegative ? above : above + std::min(z + lam_[j], 0.0);
  }

  // With x >= 0 the hyperplane can miss the domain altogether.
  bool reachable(const Vector& x, const Vector& a, double value) const {
    for (Index j = 0; j < a.size(); ++j) {
      if (j < unknowns_.nonnegative ? a[j] * value < 0.0 : a[j] != 0.0) return true;
    }
    return std::abs(a.dot(x)) >= std::abs(value);
  }

  // <a, soft(dual - t a) - x>, and minus its derivative in t.
  std::pair<double, double> along(const Vector& dual, const Vector& x, const Vector& a,
                                  double t) const {
    double change = 0.0;
    double slope = 0.0;
    for (Index j = 0; j < unknowns_.paired; j += 2) {
      const Eigen::Vector2d row = a.segment<2>(j);
      const Eigen::Vector2d z = dual.segment<2>(j) - t * row;
      const double kept = shrinkage(z, lam_[j]);
      change += row.dot(kept * z - x.segment<2>(j));
      if (kept == 0.0) continue;
      slope += kept * row.squaredNorm() + (1.0 - kept) * square(row.dot(z)) / z.squaredNorm();
    }
    for (Index j = unknowns_.paired; j < a.size(); ++j) {
      const double moved = soft(dual[j] - t * a[j], j);
      change += a[j] * (moved - x[j]);
      slope += moved != 0.0 ? square(a[j]) : 0.0;
    }
    return {change, slope};
  }

  const Unknowns& unknowns_;
  Vector lam_;
};

}  // namespace sparseroot
