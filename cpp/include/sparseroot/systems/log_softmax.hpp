// The log probabilities of a multinomial model: each run of `classes` entries of a linear map, less
// the logarithm of the sum of their exponentials. Each column of the map acts on one class.
#pragma once

#include "sparseroot/core/system.hpp"

namespace sparseroot {

// For each sample, (I - 1 p') times its rows of the map, where p holds its probabilities.
class LogSoftmaxJacobian final : public Jacobian {
 public:
  Jacobian* map = nullptr;
  Eigen::ArrayXXd probabilities;  // a column for each sample

  Index rows() const override { return map->rows(); }
  Index cols() const override { return map->cols(); }
  bool is_matrix_free() const override { return map->is_matrix_free(); }

  void multiply(VectorIn d, VectorOut out) override {
    map->multiply(d, out);
    centre(out.data());
  }

  void multiply_transposed(VectorIn r, VectorOut out) override {
    Vector centred = r;
    auto table = by_sample(centred.data());
    table -= probabilities.rowwise() * table.colwise().sum().eval();
    map->multiply_transposed(centred, out);
  }

  void column_squares(const Vector& weights, VectorOut out) override {
    Vector mixed = weights.size() > 0 ? weights : Vector::Ones(rows());
    auto table = by_sample(mixed.data());
    table = table * (1.0 - 2.0 * probabilities) +
            probabilities.square().rowwise() * table.colwise().sum().eval();
    map->column_squares(mixed.cwiseMax(0.0), out);
  }

  void row_squares(const Vector& weights, VectorOut out) override {
    map->row_squares(weights, out);
    auto table = by_sample(out.data());
    table = (table * (1.0 - 2.0 * probabilities)).rowwise() +
            (table * probabilities.square()).colwise().sum().eval();
  }

  bool to_dense(Matrix& out) override {
    if (!map->to_dense(out)) return false;
    for (Index j = 0; j < out.cols(); ++j) centre(&out(0, j));
    return true;
  }

 private:
  Eigen::Map<Eigen::ArrayXXd> by_sample(double* values) const {
    return {values, probabilities.rows(), probabilities.cols()};
  }

  void centre(double* values) const {
    auto table = by_sample(values);
    table.rowwise() -= (table * probabilities).colwise().sum().eval();
  }
};

class LogSoftmaxEvaluator final : public Evaluator {
 public:
  LogSoftmaxEvaluator(const Structure& structure, std::unique_ptr<Evaluator> map)
      : Evaluator(structure, map->context()), map_(std::move(map)), logs_(structure.equations) {}

  void residual(VectorIn x, VectorOut f) override {
    move_to(x);
    f = logs_;
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    screen(x).multiply_transposed(Vector::Unit(logs_.size(), row), out);
  }

  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    return at(x, map_->linearize(x, columns));
  }

  Jacobian& screen(VectorIn x) override { return at(x, map_->screen(x)); }

 private:
  Eigen::Map<Eigen::ArrayXXd> logs_by_sample() {
    return {logs_.data(), structure().classes, logs_.size() / structure().classes};
  }

  void move_to(VectorIn x) {
    if (point_.size() > 0 && point_ == x) return;
    point_.resize(0);  // the product may be interrupted
    map_->residual(x, logs_);
    auto table = logs_by_sample();
    table.rowwise() -= table.colwise().maxCoeff().eval();
    const Eigen::ArrayXXd odds = table.exp();
    table.rowwise() -= odds.colwise().sum().log().eval();
    point_ = x;
  }

  Jacobian& at(VectorIn x, Jacobian& map) {
    move_to(x);
    jacobian_.map = &map;
    jacobian_.probabilities = logs_by_sample().exp();
    return jacobian_;
  }

  std::unique_ptr<Evaluator> map_;
  Vector point_, logs_;
  LogSoftmaxJacobian jacobian_;
};

class LogSoftmaxSystem final : public System {
 public:
  LogSoftmaxSystem(std::shared_ptr<const System> map, Index classes)
      : map_(std::move(map)), classes_(classes) {}

  Structure structure() const override {
    Structure structure = map_->structure();
    structure.kind = Kind::kLinked;
    structure.classes = classes_;
    return structure;
  }

  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    return std::make_unique<LogSoftmaxEvaluator>(structure(), map_->evaluator(context));
  }

 private:
  std::shared_ptr<const System> map_;
  Index classes_;
};

}  // namespace sparseroot
