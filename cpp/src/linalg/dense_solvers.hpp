// Linear solvers on dense matrices.
#pragma once

#include <memory>

#include "sparseroot/core/context.hpp"
#include "sparseroot/linalg/linear_solver.hpp"

namespace sparseroot {

// The normal equations.
class DenseCholesky final : public LinearSolver {
 public:
  explicit DenseCholesky(Context& context) : context_(context) {}

  Matrix gram;  // the lower triangle of B' B

  bool factor(const Vector& damping) override;
  Vector step(const Vector& /*r*/, const Vector& gradient) override;

  const Matrix& lower() const { return factor_; }
  double smallest_pivot() const { return square(factor_.diagonal().minCoeff()); }

 private:
  Context& context_;
  Matrix factor_;
};

// Loses half as many digits as the normal equations, and takes the shortest step if columns are
// dependent.
class DenseQr final : public LinearSolver {
 public:
  static bool is_affordable(Index rows, Index cols) {
    return real(rows) * square(real(cols)) <= 1e8;
  }

  Matrix columns;

  bool factor(const Vector& damping) override;
  Vector step(const Vector& r, const Vector& gradient) override;

 private:
  struct State;
  std::shared_ptr<State> state_;
};

// For a square B.
class DenseLu final : public LinearSolver {
 public:
  DenseLu(Context& context, const Matrix& matrix) : context_(context), matrix_(matrix) {}

  bool factor(const Vector& damping) override;
  Vector step(const Vector& r, const Vector& gradient) override;

 private:
  struct State;

  Context& context_;
  const Matrix& matrix_;
  std::shared_ptr<State> state_;
};

}  // namespace sparseroot
