// Squares for a small residual and its size for a large one (Charbonnier and others, 1997). No
// equation has unbounded influence, and yet the loss is convex.
#pragma once

#include "sparseroot/loss/loss.hpp"

namespace sparseroot {

class SoftL1 final : public Loss {
 public:
  explicit SoftL1(double scale) : scale_(scale) {}

  double value(const Vector& f) const override {
    return (2.0 * f.array().square() / (stretch(f) + 1.0)).sum();
  }
  Vector weights(const Vector& f) const override { return stretch(f).inverse(); }

 private:
  Eigen::ArrayXd stretch(const Vector& f) const {
    return (1.0 + (f / scale_).array().square()).sqrt();
  }

  double scale_;
};

}  // namespace sparseroot
