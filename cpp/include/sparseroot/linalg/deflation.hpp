// Columns that share a mean, as patterns of 0 and 1 do, have one singular value that towers over
// the rest and would set the length of every gradient step. Weighing that direction down removes
// it.
#pragma once

#include "sparseroot/core/random.hpp"
#include "sparseroot/linalg/linear_solver.hpp"

namespace sparseroot {

// A system is well conditioned up to this multiple of a random matrix's largest eigenvalue.
inline constexpr double kWellConditioned = 2;
// An eigenvalue that is this many times the next would triple the number of steps.
inline constexpr double kDominantEigenvalue = 10;
// So dominant an eigenvalue shows within a few power iterations.
inline constexpr int kPowerSteps = 3;

class Deflation {
 public:
  // Unless it `is_wanted`, it measures nothing and changes nothing.
  explicit Deflation(const ScaledJacobian& matrix, bool is_wanted = true) : matrix_(matrix) {
    if (!is_wanted) return;
    Vector first, second;
    const double largest = power_iteration(first, Vector(), 0);
    const double usual =
        square(1.0 + std::sqrt(real(matrix.jacobian->cols()) / real(first.size())));
    excess_ = largest / usual;
    if (is_well_conditioned()) return;
    const double next = power_iteration(second, first, 1);
    if (!(largest > kDominantEigenvalue * next && next > 0.0)) return;
    direction_ = std::move(first);
    lost_ = 1.0 - next / largest;
    excess_ = next / usual;
  }

  // The largest eigenvalue that is left, over that of a random matrix with columns of length 1.
  double excess() const { return excess_; }
  bool is_well_conditioned() const { return excess_ <= kWellConditioned; }

  Vector weigh(const Vector& f) const {
    return lost_ == 0.0 ? f : f - (lost_ * direction_.dot(f)) * direction_;
  }
  double cost(const Vector& f) const { return f.dot(weigh(f)); }

  // Gives the direction its full weight back, by a line search on the nonzeros of z.
  void restore(Vector& z, Vector& f) const {
    if (lost_ == 0.0) return;
    const Vector move = (z.array() != 0.0).select(matrix_.multiply_transposed(direction_), 0.0);
    const Vector image = matrix_.multiply(move);
    if (image.isZero(0.0)) return;
    const double stride = -image.dot(f) / image.squaredNorm();
    z += stride * move;
    f += stride * image;
  }

 private:
  // The largest eigenvalue of B B' beside a known direction, and its own.
  double power_iteration(Vector& direction, const Vector& known, int variant) const {
    direction = generic_direction(matrix_.jacobian->rows(), variant);
    double value = 0.0;
    for (int step = 0; step < kPowerSteps; ++step) {
      if (known.size() > 0) direction -= known.dot(direction) * known;
      direction = matrix_.multiply(matrix_.multiply_transposed(direction.normalized()));
      if (known.size() > 0) direction -= known.dot(direction) * known;
      value = safe_norm(direction);
    }
    direction.normalize();
    return value;
  }

  const ScaledJacobian& matrix_;
  Vector direction_;
  double excess_ = kInfinity;
  double lost_ = 0.0;  // of its weight
};

}  // namespace sparseroot
