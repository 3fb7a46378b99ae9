// All columns of a dense quadratic system's Jacobian, well enough to rank them. Each unknown taken
// into account costs an m-by-n slice of the tensor, so small values and small moves wait.
#pragma once

#include "sparseroot/systems/dense_linear.hpp"
#include "sparseroot/systems/rough_ranking.hpp"
#include "sparseroot/systems/tensor.hpp"

namespace sparseroot {

// Columns are kept in whole cache lines.
inline Index padded_rows(Index rows) { return ceil_div(rows, 8) * 8; }

// out = these columns of B, and zeros below their `rows`.
inline void set_to_linear_part(Context& context, const AffinePart& affine, Index rows,
                               const IndexList& columns, Eigen::Ref<Matrix> out) {
  parallel_for(context, length(columns), real(out.size()), [&](Index c) {
    const Index copied = affine.columns == nullptr ? 0 : rows;
    if (copied > 0) out.col(c).head(rows) = VectorView(affine.column(columns[c]), rows);
    out.col(c).tail(out.rows() - copied).setZero();
  });
}

// As a Jacobian it stands for the rough columns, which are never stored. Asking it for more than a
// ranking stores the true ones.
class ScreenedColumns final : public Jacobian {
 public:
  ScreenedColumns(Context& context, Tensor& tensor, const AffinePart& affine, Index rows,
                  Index cols)
      : context_(context),
        tensor_(tensor),
        affine_(affine),
        rough_(tensor.has_rough_columns()),
        x_(cols),
        moved_(cols),
        linear_part_(context, rows, cols),
        view_(context, rows, cols) {
    if (affine.columns != nullptr) linear_part_.view(affine.columns, cols, affine.stride);
    linear_part_.has_fixed_columns = true;
  }

  void observe(VectorIn f) { rough_.observe(f); }

  Jacobian& at(VectorIn x) {
    if (affine_.columns != nullptr && x.isZero(0.0)) return linear_part_;
    x_ = x;
    is_stored_ = false;
    return rough_.will_do() ? static_cast<Jacobian&>(*this) : stored();
  }

  Index rows() const override { return view_.rows(); }
  Index cols() const override { return x_.size(); }

  // The lengths take the linear and the quadratic part to be unrelated.
  void correlate(VectorIn r, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    if (is_stored_) return view_.correlate(r, weights, products, squares);
    products.setZero();
    squares.setZero();
    if (affine_.columns != nullptr) linear_part_.correlate(r, weights, products, squares);
    collect_large_moves(Vector::Zero(cols()));
    tensor_.add_rough_ranking(context_, moved_, r, weights, products, squares);
  }
  void multiply_transposed(VectorIn r, VectorOut out) override {
    Vector squares(cols());
    correlate(r, Vector(), out, squares);
  }
  void column_squares(const Vector& weights, VectorOut out) override {
    Vector products(cols());
    correlate(Vector::Zero(rows()), weights, products, out);
  }

  void multiply(VectorIn d, VectorOut out) override { stored().multiply(d, out); }
  void row_squares(const Vector& weights, VectorOut out) override {
    stored().row_squares(weights, out);
  }
  bool to_dense(Matrix& out) override { return stored().to_dense(out); }
  const std::vector<const double*>* column_pointers() override {
    return stored().column_pointers();
  }

 private:
  Jacobian& stored() {
    if (is_stored_) return view_;
    const IndexList all = index_range(cols());
    if (stored_at_.size() > 0) collect_large_moves(stored_at_);
    if (stored_at_.size() == 0 || moved_.size() > (x_.array() != 0.0).count()) {
      columns_.resize(padded_rows(rows()), cols());
      set_to_linear_part(context_, affine_, rows(), all, columns_);
      stored_at_.setZero(cols());
      collect_large_moves(stored_at_);
    }
    tensor_.add_columns(context_, moved_, all, columns_);
    for (const Index j : moved_.indices) stored_at_[j] = x_[j];
    view_.view(columns_.data(), cols(), columns_.rows());
    is_stored_ = true;
    return view_;
  }

  // The moves that leave the rest a small share of x. Sizes are measured by the effect on the
  // Jacobian, so the units of the unknowns do not matter.
  void collect_large_moves(const Vector& from) {
    constexpr double kNeglectedShare = 0.25;
    if (effects_.size() == 0) effects_.setConstant(cols(), -1.0);
    std::vector<std::pair<double, Index>> moves;
    double total = 0.0;
    for (Index j = 0; j < cols(); ++j) {
      if (x_[j] != 0.0) total += effect(j) * square(x_[j]);
      if (x_[j] != from[j]) moves.emplace_back(effect(j) * square(x_[j] - from[j]), j);
    }
    std::sort(moves.begin(), moves.end());
    moved_.clear();
    double neglected = 0.0;
    for (const auto& [size, j] : moves) {
      neglected += size;
      if (size == 0.0 || neglected > kNeglectedShare * total) moved_.add(j, x_[j] - from[j]);
    }
  }

  // The squared size of unknown j's slice, which goes as the root of its diagonal's.
  double effect(Index j) {
    if (effects_[j] < 0.0) {
      Nonzeros unit(1);
      unit.add(j, 1.0);
      Vector diagonal = Vector::Zero(rows());
      tensor_.add_form(context_, unit, diagonal);
      effects_[j] = diagonal.norm();
    }
    return effects_[j];
  }

  Context& context_;
  Tensor& tensor_;
  AffinePart affine_;
  RoughRanking rough_;
  Vector x_;
  bool is_stored_ = false;  // for x_
  Nonzeros moved_;
  DenseJacobian linear_part_, view_;
  Matrix columns_;
  Vector stored_at_, effects_;
};

}  // namespace sparseroot
