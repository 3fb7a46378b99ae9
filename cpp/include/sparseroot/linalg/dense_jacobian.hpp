// A Jacobian as pointers to contiguous columns that live elsewhere.
#pragma once

#include "sparseroot/core/jacobian.hpp"
#include "sparseroot/core/parallel.hpp"
#include "sparseroot/core/shared_grams.hpp"
#include "sparseroot/linalg/combination.hpp"
#include "sparseroot/linalg/dot_products.hpp"

namespace sparseroot {

// out += the terms that body(sum) adds. Threads that keep rewriting parts of one vector take its
// cache lines from each other, also by prefetching, so each sums in a copy of its own.
template <class Body>
void add_terms(double* out, Index size, const Body& body) {
  constexpr Index kMostCopied = 2048;
  alignas(64) std::array<double, kMostCopied> copy;
  const bool is_copied = size <= kMostCopied;
  if (is_copied) std::copy_n(out, size, copy.data());
  Combination sum(is_copied ? copy.data() : out, size);
  body(sum);
  sum.finish();
  if (is_copied) std::copy_n(copy.data(), size, out);
}

class DenseJacobian : public Jacobian {
 public:
  DenseJacobian(Context& context, Index rows, Index most_columns) : context_(context), rows_(rows) {
    columns_.reserve(most_columns);
  }

  bool has_fixed_columns = false;  // lets their lengths be remembered

  void clear() { columns_.clear(); }
  void append(const double* column) { columns_.push_back(column); }
  void view(const double* first, Index count, Index stride) {
    columns_.resize(count);
    for (Index j = 0; j < count; ++j) columns_[j] = first + j * stride;
  }

  Index rows() const override { return rows_; }
  Index cols() const override { return length(columns_); }

  void multiply(VectorIn d, VectorOut out) override {
    out.setZero();
    add_product(d, out);
  }

  // out += J d, skipping the zeros of d.
  void add_product(VectorIn d, VectorOut out) {
    double work = 0.0;
    each_nonzero(d.data(), cols(), [&](Index /*j*/) { work += real(rows_); });
    parallel_rows(context_, rows_, work, [&](Index first, Index count) {
      add_terms(out.data() + first, count, [&](Combination& sum) {
        each_nonzero(d.data(), cols(), [&](Index j) { sum.add(d[j], columns_[j] + first); });
      });
    });
  }

  void multiply_transposed(VectorIn r, VectorOut out) override {
    dot_columns(r, [&](Index j, double product) { out[j] = product; });
  }

  void column_squares(const Vector& weights, VectorOut out) override {
    if (knows_squares(weights)) {
      out = squares_;
      return;
    }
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
    const bool known = knows_squares(weights);
    squares_.resize(cols());
    dot_columns(r, [&](Index j, double product) {
      products[j] = product;
      if (!known) squares_[j] = weighted_squares(column(j), weights);
    });
    squares_weights_ = weights;
    squares = squares_;
  }

  void gram_column(Index j, VectorOut out) override {
    const auto fill = [&](VectorOut values) {
      j < 0 ? column_squares(Vector(), values) : multiply_transposed(column(j), values);
    };
    if (shared_ == nullptr && has_fixed_columns && context_.shared_grams != nullptr)
      shared_ = context_.shared_grams->of(columns_[0], rows_, cols());
    if (shared_ == nullptr) return fill(out);
    // Counted alike whoever has made it, as the work so far steers a plan.
    const double before = context_.work();
    out = shared_->column(j, fill);
    if (context_.work() == before && (j >= 0 || !knows_squares(Vector())))
      context_.spend(entries());
  }

  const std::vector<const double*>* column_pointers() override { return &columns_; }

  bool to_dense(Matrix& out) override {
    out.resize(rows_, cols());
    each_column([&](Index j) { out.col(j) = column(j); });
    return true;
  }

 private:
  bool knows_squares(const Vector& weights) const {
    return has_fixed_columns && squares_.size() > 0 && squares_weights_.size() == weights.size() &&
           squares_weights_ == weights;
  }
  VectorView column(Index j) const { return {columns_[j], rows_}; }
  double entries() const { return real(rows_) * real(cols()); }

  template <class Body>
  void each_column(const Body& body) {
    parallel_for(context_, cols(), entries(), body);
  }

  // body(j, column j . r), while column j is in the cache.
  template <class Body>
  void dot_columns(VectorIn r, const Body& body) {
    constexpr Index kTile = 8;
    parallel_for(context_, ceil_div(cols(), kTile), entries(), [&](Index tile) {
      const Index first = tile * kTile;
      const auto dots = dot_tile<1, kTile>({r.data()}, take_streams<kTile>(columns_, first), rows_);
      for (Index j = first; j < std::min(first + kTile, cols()); ++j) body(j, dots[0][j - first]);
    });
  }

  Context& context_;
  Index rows_;
  std::vector<const double*> columns_;
  Vector squares_, squares_weights_;
  SharedGram* shared_ = nullptr;
};

}  // namespace sparseroot
