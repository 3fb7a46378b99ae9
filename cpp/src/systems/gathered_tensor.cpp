#include "sparseroot/systems/gathered_tensor.hpp"

namespace sparseroot {

void GatheredTensor::add_columns(Context& context, const Nonzeros& x, const IndexList& columns,
                                 Eigen::Ref<Matrix> out) {
  if (hold(context, x.indices, columns)) {
    PairTensor::add_columns(context, x, columns, out);
  } else {
    add_columns_directly(context, x, columns, out);
  }
}

void GatheredTensor::own_columns(Context& context, const Nonzeros& x, Index rows,
                                 const PartUser& use) {
  if (hold(context, x.indices, x.indices)) {
    PairTensor::own_columns(context, x, rows, use);
  } else {
    Tensor::own_columns(context, x, rows, use);  // NOLINT(bugprone-parent-virtual-call)
  }
}

void GatheredTensor::add_form(Context& context, const Nonzeros& x, VectorOut out) {
  if (hold(context, x.indices, x.indices)) {
    PairTensor::add_form(context, x, out);
  } else {
    add_form_directly(context, x, out);
  }
}

GatheredTensor::GatheredTensor(Index equations, Index unknowns, std::size_t entry_bytes)
    : PairTensor(packed_stride(equations)), equations_(equations), unknowns_(unknowns) {
  const double bytes = static_cast<double>(entry_bytes) * real(equations) * square(real(unknowns));
  room_ = pairs_in(std::clamp(kKeptShare * bytes, kLeastBytes, kMostBytes));
}

GatheredTensor::GatheredTensor(const GatheredTensor& other)
    : PairTensor(other),
      equations_(other.equations_),
      unknowns_(other.unknowns_),
      room_(other.room_) {}

// Gathers every pair of a row and a column, unless they are too many. When the room is used up,
// all that was gathered is dropped: most of it belongs to supports that the solve has left.
bool GatheredTensor::hold(Context& context, const IndexList& rows, const IndexList& columns) {
  if (rows.empty() || columns.empty() || used_ == pair_count(unknowns_)) return true;
  const Index wanted = rows == columns ? pair_count(length(rows)) : length(rows) * length(columns);
  if (std::min(wanted, pair_count(unknowns_)) > room_) return false;
  list_missing(rows, columns);
  if (missing_.empty()) return true;
  if (used_ + length(missing_) > room_) {
    held_.clear();
    blocks_.clear();
    used_ = 0;
    list_missing(rows, columns);
  }
  request_lines(context, rows);
  request_lines(context, columns);
  Matrix block(stride(), length(missing_));
  block.bottomRows(stride() - equations_).setZero();
  gather(context, missing_, block);
  // Only now, since an interrupt or the deadline may end the gathering.
  const Matrix& kept = blocks_.emplace_back(std::move(block));
  for (Index p = 0; p < kept.cols(); ++p) {
    const auto [j, k] = missing_[p];
    held_[j].resize(j + 1);
    held_[j][k] = kept.col(p).data();
  }
  used_ += kept.cols();
  return true;
}

void GatheredTensor::list_missing(const IndexList& rows, const IndexList& columns) {
  held_.resize(unknowns_);
  missing_.clear();
  for (const Index row : rows) {
    for (const Index column : columns) {
      const auto [k, j] = std::minmax(row, column);
      if (held_[j].empty() || held_[j][k] == nullptr) missing_.emplace_back(j, k);
    }
  }
  std::sort(missing_.begin(), missing_.end());
  missing_.erase(std::unique(missing_.begin(), missing_.end()), missing_.end());
}

}  // namespace sparseroot
