// The normal equations of dense columns followed by columns of the identity, as outliers' flags
// are. Those are eliminated first, so the work grows only linearly with their number.
#pragma once

#include "sparseroot/linalg/dense_solvers.hpp"

namespace sparseroot {

class FlaggedCholesky final : public LinearSolver {
 public:
  explicit FlaggedCholesky(Context& context) : context_(context), reduced_(context) {}

  // `matrix` has columns of length 1 or 0. False if its leading ones cannot be had.
  bool reset(const ScaledJacobian& matrix, const FlaggedColumns& parts) {
    const Index count = matrix.jacobian->cols() - length(*parts.rows);
    Matrix columns;
    if (!ScaledJacobian{parts.leading, matrix.rows, matrix.columns.head(count)}.to_dense(columns))
      return false;
    coupling_ = columns(*parts.rows, index_range(count));
    columns(*parts.rows, index_range(count)).setZero();
    gram_.setZero(count, count);
    add_gram(context_, columns, 1.0, gram_);
    gram_.diagonal().array() += (matrix.columns.head(count).array() == 0.0).cast<double>();
    return true;
  }

  // The lower triangle of the leading columns' Gram matrix, on the rows that are not flagged.
  const Matrix& gram() const { return gram_; }
  double smallest_pivot() const { return reduced_.smallest_pivot(); }

  bool factor(const Vector& damping) override {
    const Eigen::ArrayXd own = damping.tail(coupling_.rows());
    yields_ = (1.0 + own).inverse();
    reduced_.gram = gram_;
    add_gram(context_, Matrix((own * yields_.array()).sqrt().matrix().asDiagonal() * coupling_),
             1.0, reduced_.gram);
    return reduced_.factor(damping.head(gram_.rows()));
  }

  // A flag's column is -1 in its row.
  Vector step(const Vector& r, const Vector& gradient) override {
    const Vector alone = gradient.tail(yields_.size()).cwiseProduct(yields_);
    Vector leading = gradient.head(gram_.rows());
    for (Index j = 0; j < leading.size(); ++j) leading[j] += coupling_.col(j).dot(alone);
    leading = reduced_.step(r, leading);
    Vector solution = padded(leading, gradient.size(), 0.0);
    auto flags = solution.tail(yields_.size());
    for (Index j = 0; j < leading.size(); ++j) flags += leading[j] * coupling_.col(j);
    flags = flags.cwiseProduct(yields_) - alone;
    return solution;
  }

 private:
  Context& context_;
  Matrix coupling_;  // the flagged rows of the leading columns
  Matrix gram_;
  Vector yields_;
  DenseCholesky reduced_;
};

}  // namespace sparseroot
