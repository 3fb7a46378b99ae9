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

  void multiply(VectorIn d, VectorOut out) override;
  void multiply_transposed(VectorIn r, VectorOut out) override;
  void column_squares(const Vector& weights, VectorOut out) override;
  void row_squares(const Vector& weights, VectorOut out) override;
  bool to_dense(Matrix& out) override;

 private:
  Eigen::Map<Eigen::ArrayXXd> by_sample(double* values) const {
    return {values, probabilities.rows(), probabilities.cols()};
  }

  void centre(double* values) const;
};

class LogSoftmaxEvaluator final : public Evaluator {
 public:
  LogSoftmaxEvaluator(const Structure& structure, std::unique_ptr<Evaluator> map)
      : Evaluator(structure, map->context()), map_(std::move(map)), logs_(structure.equations) {}

  void residual(VectorIn x, VectorOut f) override;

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

  void move_to(VectorIn x);
  Jacobian& at(VectorIn x, Jacobian& map);

  std::unique_ptr<Evaluator> map_;
  Vector point_, logs_;
  LogSoftmaxJacobian jacobian_;
};

class LogSoftmaxSystem final : public System {
 public:
  LogSoftmaxSystem(std::shared_ptr<const System> map, Index classes)
      : map_(std::move(map)), classes_(classes) {}

  Structure structure() const override;

  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    return std::make_unique<LogSoftmaxEvaluator>(structure(), map_->evaluator(context));
  }

 private:
  std::shared_ptr<const System> map_;
  Index classes_;
};

}  // namespace sparseroot
