// A Jacobian as pointers to contiguous columns that live elsewhere.
#pragma once

#include "sparseroot/jacobian.hpp"
#include "sparseroot/linalg/combination.hpp"
#include "sparseroot/parallel.hpp"

namespace sparseroot {

class DenseJacobian final : public Jacobian {
 public:
  DenseJacobian(Context& context, Index rows, Index most_columns) : context_(context), rows_(rows) {
    columns_.reserve(most_columns);
  }

  void clear() { columns_.clear(); }
  void append(const double* column) { columns_.push_back(column); }
  void view(const double* first, Index count, Index stride) {
    clear();
    for (Index j = 0; j < count; ++j) append(first + j * stride);
  }

  Index rows() const override { return rows_; }
  Index cols() const override { return length(columns_); }

  void multiply(VectorIn d, VectorOut out) override {
    out.setZero();
    add_product(d, out);
  }

  // out += J d, skipping the zeros of d.
  void add_product(VectorIn d, VectorOut out) {
    const double work = real(rows_) * real((d.array() != 0.0).count());
    parallel_rows(context_, rows_, work, [&](Index first, Index count) {
      Combination sum(out.data() + first, count);
      for (Index j = 0; j < cols(); ++j) {
        if (d[j] != 0.0) sum.add(d[j], columns_[j] + first);
      }
      sum.finish();
    });
  }

  void multiply_transposed(VectorIn r, VectorOut out) override {
    each_column([&](Index j) { out[j] = column(j).dot(r); });
  }

  void column_squares(const Vector& weights, VectorOut out) override {
    each_column([&](Index j) { out[j] = weighted_squares(column(j), weights); });
  }

  void row_squares(const Vector& weights, VectorOut out) override {
    out.setZero();
    parallel_rows(context_, rows_, entries(), [&](Index first, Index count) {
      for (Index j = 0; j < cols(); ++j) {
        const double weight = weights.size() == 0 ? 1.0 : weights[j];
        out.segment(first, count) += weight * column(j).segment(first, count).cwiseAbs2();
      }
    });
  }

  void correlate(VectorIn r, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    each_column([&](Index j) {
      products[j] = column(j).dot(r);
      squares[j] = weighted_squares(column(j), weights);
    });
  }

  bool to_dense(Matrix& out) override {
    out.resize(rows_, cols());
    each_column([&](Index j) { out.col(j) = column(j); });
    return true;
  }

 private:
  VectorView column(Index j) const { return {columns_[j], rows_}; }
  double entries() const { return real(rows_) * real(cols()); }

  template <class Body>
  void each_column(const Body& body) {
    parallel_for(context_, cols(), entries(), body);
  }

  Context& context_;
  Index rows_;
  std::vector<const double*> columns_;
};

}  // namespace sparseroot
