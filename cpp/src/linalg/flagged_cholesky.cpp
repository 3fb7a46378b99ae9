#include "linalg/flagged_cholesky.hpp"

#include "sparseroot/linalg/dense_algebra.hpp"

namespace sparseroot {

bool FlaggedCholesky::reset(const ScaledJacobian& matrix, const FlaggedColumns& parts) {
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

bool FlaggedCholesky::factor(const Vector& damping) {
  const Eigen::ArrayXd own = damping.tail(coupling_.rows());
  yields_ = (1.0 + own).inverse();
  reduced_.gram = gram_;
  add_gram(context_, Matrix((own * yields_.array()).sqrt().matrix().asDiagonal() * coupling_), 1.0,
           reduced_.gram);
  return reduced_.factor(damping.head(gram_.rows()));
}

Vector FlaggedCholesky::step(const Vector& r, const Vector& gradient) {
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

}  // namespace sparseroot
