#include "sparseroot/systems/mixed_rows.hpp"

namespace sparseroot {

void MixedRowsJacobian::multiply(VectorIn d, VectorOut out) {
  map->multiply(d, spread_);
  gather(spread_, out);
}

void MixedRowsJacobian::column_squares(const Vector& weights, VectorOut out) {
  map->column_squares(map_weights(weights), out);
  if (is_plain(weights)) out /= real(width_);
}

void MixedRowsJacobian::correlate(VectorIn r, const Vector& weights, VectorOut products,
                                  VectorOut squares) {
  map->correlate(spread(r), map_weights(weights), products, squares);
  if (is_plain(weights)) squares /= real(width_);
}

void MixedRowsJacobian::row_squares(const Vector& weights, VectorOut out) {
  map->row_squares(weights, spread_);
  spread_.array() *= mix.array();
  gather(spread_, out);
}

bool MixedRowsJacobian::to_dense(Matrix& out) {
  const auto* in_place = map->column_pointers();
  if (in_place == nullptr && !map->to_dense(map_columns_)) return false;
  out.resize(rows_, cols());
  for (Index j = 0; j < cols(); ++j)
    gather(VectorView(in_place != nullptr ? (*in_place)[j] : &map_columns_(0, j), mix.size()),
           out.col(j));
  return true;
}

const SparseMatrix* MixedRowsJacobian::sparse() {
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

void MixedRowsJacobian::gather(VectorIn values, VectorOut out) const {
  if (width_ == 1) {
    out = values.cwiseProduct(mix);
    return;
  }
  for (Index i = 0; i < rows_; ++i) out[i] = values.segment<2>(2 * i).dot(mix.segment<2>(2 * i));
}

const Vector& MixedRowsJacobian::spread(VectorIn r) {
  for (Index i = 0; i < rows_; ++i) {
    for (Index k = i * width_; k < (i + 1) * width_; ++k) spread_[k] = mix[k] * r[i];
  }
  return spread_;
}

Vector MixedRowsJacobian::map_weights(const Vector& weights) const {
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

}  // namespace sparseroot
