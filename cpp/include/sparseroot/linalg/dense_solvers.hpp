// Linear solvers on dense matrices.
#pragma once

#include <Eigen/LU>
#include <Eigen/QR>

#include "sparseroot/linalg/background.hpp"
#include "sparseroot/linalg/dense_algebra.hpp"
#include "sparseroot/linalg/linear_solver.hpp"

namespace sparseroot {

// The normal equations.
class DenseCholesky final : public LinearSolver {
 public:
  explicit DenseCholesky(Context& context) : context_(context) {}

  Matrix gram;  // the lower triangle of B' B

  bool factor(const Vector& damping) override {
    factor_ = gram;
    factor_.diagonal() += damping;
    return cholesky(context_, factor_);
  }

  Vector step(const Vector& /*r*/, const Vector& gradient) override {
    Vector solution = -gradient;
    cholesky_solve(factor_, solution);
    return solution;
  }

  double smallest_pivot() const { return square(factor_.diagonal().minCoeff()); }

 private:
  Context& context_;
  Matrix factor_;
};

// Loses half as many digits as the normal equations, and leaves dependent columns where they are.
class DenseQr final : public LinearSolver {
 public:
  static bool is_affordable(Index rows, Index cols) {
    return real(rows) * square(real(cols)) <= 1e8;
  }

  Matrix columns;

  bool factor(const Vector& damping) override {
    Matrix stacked = Matrix::Zero(columns.rows() + damping.size(), columns.cols());
    stacked.topRows(columns.rows()) = columns;
    for (Index j = 0; j < damping.size(); ++j)
      stacked(columns.rows() + j, j) = std::sqrt(damping[j]);
    qr_.setThreshold(1e-13);
    qr_.compute(stacked);
    return true;
  }

  Vector step(const Vector& r, const Vector& /*gradient*/) override {
    const Matrix& packed = qr_.matrixQR();
    const Index rows = packed.rows();
    Vector right = Vector::Zero(rows);
    right.head(r.size()) = -r;
    const Index rank = qr_.rank();
    double scratch = 0.0;
    for (Index k = 0; k < rank; ++k) {
      right.tail(rows - k).applyHouseholderOnTheLeft(packed.col(k).tail(rows - k - 1),
                                                     qr_.hCoeffs()[k], &scratch);
    }
    Vector solution = Vector::Zero(packed.cols());
    for (Index k = rank - 1; k >= 0; --k) {
      const double value = right[k] / packed(k, k);
      right.head(k) -= value * packed.col(k).head(k);
      solution[qr_.colsPermutation().indices()[k]] = value;
    }
    return solution;
  }

 private:
  Eigen::ColPivHouseholderQR<Matrix> qr_;
};

// For a square B.
class DenseLu final : public LinearSolver {
 public:
  DenseLu(Context& context, const Matrix& matrix) : context_(context), matrix_(matrix) {}

  bool factor(const Vector& /*damping*/) override {
    if (!state_) state_ = std::make_shared<State>();
    state_->matrix = matrix_;
    const double work = kProductWork * real(matrix_.size()) * real(matrix_.rows());
    run_interruptibly(context_, state_, work, [](State& state) { state.lu.compute(state.matrix); });
    return state_->lu.matrixLU().diagonal().cwiseAbs().minCoeff() > 1e-200;
  }

  Vector step(const Vector& r, const Vector& /*gradient*/) override { return -state_->lu.solve(r); }

 private:
  struct State {
    Matrix matrix;
    Eigen::PartialPivLU<Matrix> lu;
  };

  Context& context_;
  const Matrix& matrix_;
  std::shared_ptr<State> state_;
};

}  // namespace sparseroot
