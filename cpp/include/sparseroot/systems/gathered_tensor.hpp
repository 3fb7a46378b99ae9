// A tensor that is packed pair by pair as a solve asks for it. A sparse solve touches few pairs
// and returns to them often, so it runs at the packed speed without the tensor ever being read.
#pragma once

#include <utility>

#include "sparseroot/systems/packed_tensor.hpp"

namespace sparseroot {

class GatheredTensor : public PairTensor<GatheredTensor> {
 public:
  void add_columns(Context& context, const Nonzeros& x, const IndexList& columns,
                   Eigen::Ref<Matrix> out) override {
    if (hold(context, x.indices, columns)) {
      PairTensor::add_columns(context, x, columns, out);
    } else {
      add_columns_directly(context, x, columns, out);
    }
  }

  void own_columns(Context& context, const Nonzeros& x, Index rows, const PartUser& use) override {
    if (hold(context, x.indices, x.indices)) {
      PairTensor::own_columns(context, x, rows, use);
    } else {
      Tensor::own_columns(context, x, rows, use);  // NOLINT(bugprone-parent-virtual-call)
    }
  }

  void add_form(Context& context, const Nonzeros& x, VectorOut out) override {
    if (hold(context, x.indices, x.indices)) {
      PairTensor::add_form(context, x, out);
    } else {
      add_form_directly(context, x, out);
    }
  }

  void expect_search() override { room_ = std::max(room_, pairs_in(kSearchBytes)); }

  const double* pair(Index j, Index k) const { return held_[std::max(j, k)][std::min(j, k)]; }

 protected:
  using Pair = std::pair<Index, Index>;

  GatheredTensor(Index equations, Index unknowns, std::size_t entry_bytes)
      : PairTensor(packed_stride(equations)), equations_(equations), unknowns_(unknowns) {
    const double bytes =
        static_cast<double>(entry_bytes) * real(equations) * square(real(unknowns));
    room_ = pairs_in(std::clamp(kKeptShare * bytes, kLeastBytes, kMostBytes));
  }
  // A copy starts with nothing gathered.
  GatheredTensor(const GatheredTensor& other)
      : PairTensor(other),
        equations_(other.equations_),
        unknowns_(other.unknowns_),
        room_(other.room_) {}

  Index equations() const { return equations_; }
  Index unknowns() const { return unknowns_; }

  // out(i, p) = S_i(pairs[p])
  virtual void gather(Context& context, const std::vector<Pair>& pairs, Matrix& out) = 0;
  // Announces that these unknowns' entries are about to be read.
  virtual void request_lines(Context& context, const IndexList& lines) = 0;
  // For products with more pairs than can be kept.
  virtual void add_columns_directly(Context& context, const Nonzeros& x, const IndexList& columns,
                                    Eigen::Ref<Matrix> out) = 0;
  virtual void add_form_directly(Context& context, const Nonzeros& x, VectorOut out) = 0;

 private:
  static constexpr double kKeptShare = 0.125;
  static constexpr double kLeastBytes = 6e6;
  static constexpr double kSearchBytes = 128e6;
  static constexpr double kMostBytes = 1e9;

  Index pairs_in(double bytes) const { return static_cast<Index>(bytes / 8.0 / real(stride())); }

  // Gathers every pair of a row and a column, unless they are too many. When the room is used up,
  // all that was gathered is dropped: most of it belongs to supports that the solve has left.
  bool hold(Context& context, const IndexList& rows, const IndexList& columns) {
    if (rows.empty() || columns.empty() || used_ == pair_count(unknowns_)) return true;
    const Index wanted =
        rows == columns ? pair_count(length(rows)) : length(rows) * length(columns);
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

  void list_missing(const IndexList& rows, const IndexList& columns) {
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

  Index equations_, unknowns_;
  Index room_ = 0;  // in pairs
  Index used_ = 0;
  std::vector<Matrix> blocks_;
  std::vector<std::vector<const double*>> held_;  // [j][k <= j], into blocks_
  std::vector<Pair> missing_;
};

}  // namespace sparseroot
