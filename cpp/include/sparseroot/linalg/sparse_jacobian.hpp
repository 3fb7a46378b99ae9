// A Jacobian in compressed columns, filled one column after another.
#pragma once

#include "sparseroot/core/jacobian.hpp"
#include "sparseroot/core/parallel.hpp"

namespace sparseroot {

class SparseJacobian final : public Jacobian {
 public:
  SparseJacobian(Context& context, Index rows) : context_(context), rows_(rows) {}

  void reserve(Index columns, Index count);
  void clear();
  // Within a column, rows must rise.
  void append(Index row, double value) { entries().append(value, row); }
  void end_column() { starts_.push_back(entries().size()); }

  // Replaces the values, and keeps the pattern.
  void refill(const Vector& values) { std::copy(values.begin(), values.end(), matrix_.valuePtr()); }

  Index rows() const override { return rows_; }
  Index cols() const override { return length(starts_) - 1; }

  void multiply(VectorIn d, VectorOut out) override;

  void multiply_transposed(VectorIn r, VectorOut out) override {
    sum_columns(out, [&](Index i, double value) { return value * r[i]; });
  }

  void column_squares(const Vector& weights, VectorOut out) override {
    sum_columns(out, [&](Index i, double value) { return at(weights, i) * square(value); });
  }

  void correlate(VectorIn r, const Vector& weights, VectorOut products, VectorOut squares) override;

  void row_squares(const Vector& weights, VectorOut out) override;
  bool to_dense(Matrix& out) override;
  const SparseMatrix* sparse() override;

 private:
  SparseMatrix::Storage& entries() { return matrix_.data(); }
  static double at(const Vector& weights, Index i) { return weights.size() == 0 ? 1 : weights[i]; }

  template <class Body>
  void each_entry(const Body& body) {
    for (Index j = 0; j < cols(); ++j) {
      for (Index p = starts_[j]; p < starts_[j + 1]; ++p)
        body(entries().index(p), j, entries().value(p));
    }
    context_.spend(4.0 * real(entries().size()));
  }

  template <class Body>
  void each_column(const Body& body) {
    parallel_rows(context_, cols(), 4.0 * real(entries().size()), [&](Index first, Index count) {
      for (Index j = first; j < first + count; ++j) body(j);
    });
  }

  template <class Term>
  void sum_columns(VectorOut out, const Term& term) {
    each_column([&](Index j) {
      double sum = 0.0;
      for (Index p = starts_[j]; p < starts_[j + 1]; ++p)
        sum += term(entries().index(p), entries().value(p));
      out[j] = sum;
    });
  }

  Context& context_;
  Index rows_;
  IndexList starts_{0};
  SparseMatrix matrix_;  // holds the entries; it gets its shape and starts when it is asked for
  bool is_shaped_ = false;
};

}  // namespace sparseroot
