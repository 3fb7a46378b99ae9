// A Jacobian in compressed columns, filled one column after another.
#pragma once

#include "sparseroot/core/jacobian.hpp"
#include "sparseroot/core/parallel.hpp"

namespace sparseroot {

class SparseJacobian final : public Jacobian {
 public:
  SparseJacobian(Context& context, Index rows) : context_(context), rows_(rows) {}

  void reserve(Index columns, Index entries) {
    starts_.reserve(columns + 1);
    entry_rows_.reserve(entries);
    values_.reserve(entries);
  }
  void clear() {
    starts_.assign(1, 0);
    entry_rows_.clear();
    values_.clear();
    is_copied_ = false;
  }
  // Within a column, rows must rise.
  void append(Index row, double value) {
    entry_rows_.push_back(row);
    values_.push_back(value);
  }
  void end_column() { starts_.push_back(length(values_)); }

  // Replaces the values, and keeps the pattern.
  void refill(const Vector& values) {
    std::copy(values.begin(), values.end(), values_.begin());
    if (is_copied_) std::copy(values.begin(), values.end(), matrix_.valuePtr());
  }

  Index rows() const override { return rows_; }
  Index cols() const override { return length(starts_) - 1; }

  void multiply(VectorIn d, VectorOut out) override {
    out.setZero();
    each_entry([&](Index i, Index j, double value) { out[i] += value * d[j]; });
  }

  void multiply_transposed(VectorIn r, VectorOut out) override {
    sum_columns(out, [&](Index i, double value) { return value * r[i]; });
  }

  void column_squares(const Vector& weights, VectorOut out) override {
    sum_columns(out, [&](Index i, double value) { return at(weights, i) * square(value); });
  }

  void correlate(VectorIn r, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    each_column([&](Index j) {
      double product = 0.0;
      double sum = 0.0;
      for (Index p = starts_[j]; p < starts_[j + 1]; ++p) {
        product += values_[p] * r[entry_rows_[p]];
        sum += at(weights, entry_rows_[p]) * square(values_[p]);
      }
      products[j] = product;
      squares[j] = sum;
    });
  }

  void row_squares(const Vector& weights, VectorOut out) override {
    out.setZero();
    each_entry([&](Index i, Index j, double value) { out[i] += at(weights, j) * square(value); });
  }

  bool to_dense(Matrix& out) override {
    constexpr double kMostEntries = 1e6;
    if (real(rows_) * real(cols()) > kMostEntries) return false;
    out.setZero(rows_, cols());
    each_entry([&](Index i, Index j, double value) { out(i, j) = value; });
    return true;
  }

  const SparseMatrix* sparse() override {
    if (std::exchange(is_copied_, true)) return &matrix_;
    matrix_.resize(rows_, cols());
    matrix_.resizeNonZeros(length(values_));
    std::copy(starts_.begin(), starts_.end(), matrix_.outerIndexPtr());
    std::copy(entry_rows_.begin(), entry_rows_.end(), matrix_.innerIndexPtr());
    std::copy(values_.begin(), values_.end(), matrix_.valuePtr());
    return &matrix_;
  }

 private:
  static double at(const Vector& weights, Index i) { return weights.size() == 0 ? 1 : weights[i]; }

  template <class Body>
  void each_entry(const Body& body) {
    for (Index j = 0; j < cols(); ++j) {
      for (Index p = starts_[j]; p < starts_[j + 1]; ++p) body(entry_rows_[p], j, values_[p]);
    }
    context_.spend(4.0 * real(length(values_)));
  }

  template <class Body>
  void each_column(const Body& body) {
    parallel_rows(context_, cols(), 4.0 * real(length(values_)), [&](Index first, Index count) {
      for (Index j = first; j < first + count; ++j) body(j);
    });
  }

  template <class Term>
  void sum_columns(VectorOut out, const Term& term) {
    each_column([&](Index j) {
      double sum = 0.0;
      for (Index p = starts_[j]; p < starts_[j + 1]; ++p) sum += term(entry_rows_[p], values_[p]);
      out[j] = sum;
    });
  }

  Context& context_;
  Index rows_;
  IndexList starts_{0};
  IndexList entry_rows_;
  std::vector<double> values_;
  SparseMatrix matrix_;
  bool is_copied_ = false;  // into matrix_, since the latest clear()
};

}  // namespace sparseroot
