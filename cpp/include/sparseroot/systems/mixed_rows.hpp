// The Jacobian of equations that each depend on one entry of a linear map, real or complex.
#pragma once

#include "sparseroot/core/jacobian.hpp"

namespace sparseroot {

// Row i is the sum of mix[r] * (row r of the map) over the one or two rows r that hold (A x)_i.
class MixedRowsJacobian final : public Jacobian {
 public:
  MixedRowsJacobian(Index rows, Index width)
      : mix(rows * width), rows_(rows), width_(width), spread_(rows * width) {}

  Jacobian* map = nullptr;
  Vector mix;
  bool has_unit_mix = false;  // lets the map see the same weights each time, and reuse its work

  Index rows() const override { return rows_; }
  Index cols() const override { return map->cols(); }
  bool is_matrix_free() const override { return map->is_matrix_free(); }

  void multiply(VectorIn d, VectorOut out) override {
    map->multiply(d, spread_);
    gather(spread_, out);
  }

  void multiply_transposed(VectorIn r, VectorOut out) override {
    map->multiply_transposed(spread(r), out);
  }

  // For complex data this is exact for the sum over an unknown's two parts, which is what is used.
  void column_squares(const Vector& weights, VectorOut out) override {
    map->column_squares(map_weights(weights), out);
    if (is_plain(weights)) out /= real(width_);
  }

  void correlate(VectorIn r, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    map->correlate(spread(r), map_weights(weights), products, squares);
    if (is_plain(weights)) squares /= real(width_);
  }

  void row_squares(const Vector& weights, VectorOut out) override {
    map->row_squares(weights, spread_);
    spread_.array() *= mix.array();
    gather(spread_, out);
  }

  bool to_dense(Matrix& out) override {
    const auto* in_place = map->column_pointers();
    if (in_place == nullptr && !map->to_dense(map_columns_)) return false;
    out.resize(rows_, cols());
    for (Index j = 0; j < cols(); ++j)
      gather(VectorView(in_place != nullptr ? (*in_place)[j] : &map_columns_(0, j), mix.size()),
             out.col(j));
    return true;
  }

  const SparseMatrix* sparse() override {
    const SparseMatrix* columns = map->sparse();
    if (columns == nullptr) return nullptr;
    if (width_ == 1) {
      sparse_ = *columns;
      for (Index p = 0; p < sparse_.nonZeros(); ++p)
        sparse_.valuePtr()[p] *= mix[sparse_.innerIndexPtr()[p]];
      return &sparse_;
    }
    SparseMatrix mixer(rows_, mix.size());
    mixer.reserve(Eigen::VectorXi::Ones(mix.size()));
    for (Index r = 0; r < mix.size(); ++r) mixer.insert(r / width_, r) = mix[r];
    sparse_ = mixer * *columns;
    return &sparse_;
  }

 private:
  void gather(VectorIn values, VectorOut out) const {
    if (width_ == 1) {
      out = values.cwiseProduct(mix);
      return;
    }
    for (Index i = 0; i < rows_; ++i) out[i] = values.segment<2>(2 * i).dot(mix.segment<2>(2 * i));
  }

  const Vector& spread(VectorIn r) {
    for (Index i = 0; i < rows_; ++i) {
      for (Index k = i * width_; k < (i + 1) * width_; ++k) spread_[k] = mix[k] * r[i];
    }
    return spread_;
  }

  bool is_plain(const Vector& weights) const { return has_unit_mix && weights.size() == 0; }

  Vector map_weights(const Vector& weights) const {
    if (is_plain(weights)) return {};
    if (width_ == 1 && !has_unit_mix) return weighted(mix.cwiseAbs2(), weights);
    Vector result(mix.size());
    for (Index i = 0; i < rows_; ++i) {
      const double squared = has_unit_mix ? 1.0 : mix.segment(i * width_, width_).squaredNorm();
      const double size = squared / real(width_);
      result.segment(i * width_, width_).setConstant(weights.size() > 0 ? size * weights[i] : size);
    }
    return result;
  }

  Index rows_;
  Index width_;
  Vector spread_;
  Matrix map_columns_;
  SparseMatrix sparse_;
};

}  // namespace sparseroot
