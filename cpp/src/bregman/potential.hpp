// phi(x) = sum over groups of lam_g |x_g| + |x|^2 / 2 within the bounds: its mirror map, and the
// exact Bregman projection.
#pragma once

#include <optional>
#include <utility>

#include "core/unknowns.hpp"

namespace sparseroot {

class Potential {
 public:
  Potential(const Unknowns& unknowns, Vector lam);

  // x = soft(dual, lam) on [first, first + count), which holds whole groups.
  void mirror(const Vector& dual, Index first, Index count, Vector& x) const;

  // The smallest dual that mirrors to x.
  Vector dual_of(const Vector& x) const;

  // The t with <a, soft(dual - t a)> = <a, x> - value, if there is one. The left side is monotone
  // and, for real unknowns, piecewise linear, so a bracketed Newton search lands on it exactly.
  std::optional<double> exact_step(const Vector& dual, const Vector& x, const Vector& a,
                                   double value) const;

 private:
  static constexpr int kMostProbes = 120;

  static double shrinkage(double squares, double lam) {
    const double size = std::sqrt(squares);
    return size > lam ? 1.0 - lam / size : 0.0;
  }

  // Within a group this is exact only for bounds on the sign.
  double clipped(double z, Index j) const {
    return unknowns_.is_bounded() ? std::clamp(z, unknowns_.lower[j], unknowns_.upper[j]) : z;
  }

  double soft(double z, Index j) const {
    return clipped(std::max(z - lam_[j], 0.0) + std::min(z + lam_[j], 0.0), j);
  }

  bool reachable(const Vector& x, const Vector& a, double value) const;

  std::pair<double, double> along(const Vector& dual, const Vector& x, const Vector& a,
                                  double t) const;

  const Unknowns& unknowns_;
  Vector lam_;
};

}  // namespace sparseroot
