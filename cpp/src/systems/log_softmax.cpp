#include "systems/log_softmax.hpp"

namespace sparseroot {

void LogSoftmaxJacobian::multiply(VectorIn d, VectorOut out) {
  map->multiply(d, out);
  centre(out.data());
}

void LogSoftmaxJacobian::multiply_transposed(VectorIn r, VectorOut out) {
  Vector centred = r;
  auto table = by_sample(centred.data());
  table -= probabilities.rowwise() * table.colwise().sum().eval();
  map->multiply_transposed(centred, out);
}

void LogSoftmaxJacobian::column_squares(const Vector& weights, VectorOut out) {
  Vector mixed = weights.size() > 0 ? weights : Vector::Ones(rows());
  auto table = by_sample(mixed.data());
  table = table * (1.0 - 2.0 * probabilities) +
          probabilities.square().rowwise() * table.colwise().sum().eval();
  map->column_squares(mixed.cwiseMax(0.0), out);
}

void LogSoftmaxJacobian::row_squares(const Vector& weights, VectorOut out) {
  map->row_squares(weights, out);
  auto table = by_sample(out.data());
  table = (table * (1.0 - 2.0 * probabilities)).rowwise() +
          (table * probabilities.square()).colwise().sum().eval();
}

bool LogSoftmaxJacobian::to_dense(Matrix& out) {
  if (!map->to_dense(out)) return false;
  for (Index j = 0; j < out.cols(); ++j) centre(&out(0, j));
  return true;
}

void LogSoftmaxJacobian::centre(double* values) const {
  auto table = by_sample(values);
  table.rowwise() -= (table * probabilities).colwise().sum().eval();
}

void LogSoftmaxEvaluator::residual(VectorIn x, VectorOut f) {
  move_to(x);
  f = logs_;
}

void LogSoftmaxEvaluator::move_to(VectorIn x) {
  if (point_.size() > 0 && point_ == x) return;
  point_.resize(0);  // the product may be interrupted
  map_->residual(x, logs_);
  auto table = logs_by_sample();
  table.rowwise() -= table.colwise().maxCoeff().eval();
  const Eigen::ArrayXXd odds = table.exp();
  table.rowwise() -= odds.colwise().sum().log().eval();
  point_ = x;
}

Jacobian& LogSoftmaxEvaluator::at(VectorIn x, Jacobian& map) {
  move_to(x);
  jacobian_.map = &map;
  jacobian_.probabilities = logs_by_sample().exp();
  return jacobian_;
}

Structure LogSoftmaxSystem::structure() const {
  Structure structure = map_->structure();
  structure.kind = Kind::kLinked;
  structure.classes = classes_;
  return structure;
}

}  // namespace sparseroot
