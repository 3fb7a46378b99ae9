// Any system with one more unknown per equation: g(x, u) = f(x) - gain * u. A sparse u marks the
// equations that are grossly wrong; the gain gives u the units of x.
#pragma once

#include "sparseroot/core/system.hpp"

namespace sparseroot {

// Some columns of the inner Jacobian, then -gain times some columns of the identity.
class OutlierJacobian final : public Jacobian {
 public:
  OutlierJacobian(Index rows, double gain) : rows_(rows), gain_(gain) { flagged.reserve(rows); }

  Jacobian* inner = nullptr;  // null when none of its columns is chosen
  IndexList flagged;

  Index rows() const override { return rows_; }
  Index cols() const override { return split() + length(flagged); }
  bool is_matrix_free() const override { return inner != nullptr && inner->is_matrix_free(); }

  void multiply(VectorIn d, VectorOut out) override {
    out.setZero();
    if (inner != nullptr) inner->multiply(d.head(split()), out);
    each_flag([&](Index i, Index j) { out[i] -= gain_ * d[j]; });
  }

  void multiply_transposed(VectorIn r, VectorOut out) override {
    if (inner != nullptr) inner->multiply_transposed(r, out.head(split()));
    each_flag([&](Index i, Index j) { out[j] = -gain_ * r[i]; });
  }

  void column_squares(const Vector& weights, VectorOut out) override {
    if (inner != nullptr) inner->column_squares(weights, out.head(split()));
    each_flag([&](Index i, Index j) { out[j] = flag_square(weights, i); });
  }

  void row_squares(const Vector& weights, VectorOut out) override {
    out.setZero();
    if (inner != nullptr) inner->row_squares(weights.head(std::min(split(), weights.size())), out);
    each_flag([&](Index i, Index j) { out[i] += flag_square(weights, j); });
  }

  FlaggedColumns flagged_columns() override { return {inner, &flagged}; }

  bool to_dense(Matrix& out) override {
    out.resize(rows_, 0);
    if (inner != nullptr && !inner->to_dense(out)) return false;
    out.conservativeResize(rows_, cols());
    each_flag([&](Index i, Index j) { out.col(j) = -gain_ * Vector::Unit(rows_, i); });
    return true;
  }

  const SparseMatrix* sparse() override {
    sparse_.resize(rows_, 0);
    if (inner != nullptr) {
      const SparseMatrix* columns = inner->sparse();
      if (columns == nullptr) return nullptr;
      sparse_ = *columns;
    }
    sparse_.conservativeResize(rows_, cols());
    sparse_.reserve(Eigen::VectorXi::Ones(cols()));
    each_flag([&](Index i, Index j) { sparse_.insert(i, j) = -gain_; });
    sparse_.makeCompressed();
    return &sparse_;
  }

 private:
  Index split() const { return inner == nullptr ? 0 : inner->cols(); }

  double flag_square(const Vector& weights, Index at) const {
    return square(gain_) * (weights.size() > 0 ? weights[at] : 1.0);
  }

  template <class Body>
  void each_flag(const Body& body) const {
    const Index first = split();
    for (Index k = 0; k < length(flagged); ++k) body(flagged[k], first + k);
  }

  Index rows_;
  double gain_;
  SparseMatrix sparse_;
};

class OutlierEvaluator final : public WrappingEvaluator {
 public:
  OutlierEvaluator(Evaluator& inner, double gain)
      : WrappingEvaluator(widened(inner.structure()), inner),
        signal_(inner.structure().unknowns),
        gain_(gain),
        jacobian_(inner.structure().equations, gain) {
    inner_columns_.reserve(signal_);
  }

  void residual(VectorIn x, VectorOut f) override {
    inner_.residual(x.head(signal_), f);
    f -= gain_ * x.tail(f.size());
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    out.setZero();
    inner_.gradient(x.head(signal_), row, out.head(signal_));
    out[signal_ + row] = -gain_;
  }

  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    inner_columns_.clear();
    jacobian_.flagged.clear();
    for (const Index j : columns) {
      if (j < signal_) {
        inner_columns_.push_back(j);
      } else {
        jacobian_.flagged.push_back(j - signal_);
      }
    }
    jacobian_.inner =
        inner_columns_.empty() ? nullptr : &inner_.linearize(x.head(signal_), inner_columns_);
    if (jacobian_.inner != nullptr && jacobian_.flagged.empty()) return *jacobian_.inner;
    return jacobian_;
  }

  Jacobian& screen(VectorIn x) override {
    jacobian_.inner = &inner_.screen(x.head(signal_));
    jacobian_.flagged = list(0, structure().equations);
    return jacobian_;
  }

  void curvature(VectorIn f, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    products.setZero();
    squares.setZero();
    inner_.curvature(f, weights, products.head(signal_), squares.head(signal_));
  }

  const Magnitudes* magnitudes() override { return inner_.magnitudes(); }
  double natural_size(Index j) const override { return j < signal_ ? inner_.natural_size(j) : 0.0; }

 private:
  static Structure widened(Structure structure) {
    structure.unknowns += structure.equations;
    return structure;
  }

  Index signal_;
  double gain_;
  IndexList inner_columns_;
  OutlierJacobian jacobian_;
};

}  // namespace sparseroot
