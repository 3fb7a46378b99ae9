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

  void multiply(VectorIn d, VectorOut out) override;

  void multiply_transposed(VectorIn r, VectorOut out) override {
    map->multiply_transposed(spread(r), out);
  }

  // For complex data this is exact for the sum over an unknown's two parts, which is what is used.
  void column_squares(const Vector& weights, VectorOut out) override;

  void correlate(VectorIn r, const Vector& weights, VectorOut products, VectorOut squares) override;

  void row_squares(const Vector& weights, VectorOut out) override;
  bool to_dense(Matrix& out) override;
  const SparseMatrix* sparse() override;

 private:
  void gather(VectorIn values, VectorOut out) const;
  const Vector& spread(VectorIn r);

  bool is_plain(const Vector& weights) const { return has_unit_mix && weights.size() == 0; }

  Vector map_weights(const Vector& weights) const;

  Index rows_;
  Index width_;
  Vector spread_;
  Matrix map_columns_;
  SparseMatrix sparse_;
};

}  // namespace sparseroot
