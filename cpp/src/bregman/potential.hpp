// phi(x) = sum over groups of lam_g |x_g| + |x|^2 / 2 within the bounds: its mirror map, and the
// exact Bregman projection.
#pragma once

#include <optional>
#include <utility>

#include "bregman/mirror_map.hpp"
#include "core/unknowns.hpp"
#include "prior/soft_threshold.hpp"

namespace sparseroot {

class Potential final : public MirrorMap {
 public:
  Potential(const Unknowns& unknowns, Vector lam);

  void mirror(const Vector& dual, Index first, Index count, Vector& x) const override;
  Vector dual_of(const Vector& x) const override;

  // The left side is monotone in t and, for real unknowns, piecewise linear, so a bracketed Newton
  // search lands on it exactly.
  std::optional<double> exact_step(const Vector& dual, const Vector& x, const Vector& a,
                                   double value) const override;

 private:
  static constexpr int kMostProbes = 120;

  // Within a group this is exact only for bounds on the sign.
  double clipped(double z, Index j) const {
    return unknowns_.is_bounded() ? std::clamp(z, unknowns_.lower[j], unknowns_.upper[j]) : z;
  }

  double soft(double z, Index j) const { return clipped(soft_threshold(z, lam_[j]), j); }

  bool reachable(const Vector& x, const Vector& a, double value) const;

  std::pair<double, double> along(const Vector& dual, const Vector& x, const Vector& a,
                                  double t) const;

  const Unknowns& unknowns_;
  Vector lam_;
};

}  // namespace sparseroot
