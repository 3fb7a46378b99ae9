// A tensor that is packed pair by pair as a solve asks for it. A sparse solve touches few pairs
// and returns to them often, so it runs at the packed speed without the tensor ever being read.
#pragma once

#include <utility>

#include "sparseroot/systems/packed_tensor.hpp"

namespace sparseroot {

class GatheredTensor : public PairTensor<GatheredTensor> {
 public:
  void add_columns(Context& context, const Nonzeros& x, const IndexList& columns,
                   Eigen::Ref<Matrix> out) override;

  void own_columns(Context& context, const Nonzeros& x, Index rows, const PartUser& use) override;
  void add_form(Context& context, const Nonzeros& x, VectorOut out) override;

  void expect_search() override { room_ = std::max(room_, pairs_in(kSearchBytes)); }

  const double* pair(Index j, Index k) const { return held_[std::max(j, k)][std::min(j, k)]; }

 protected:
  using Pair = std::pair<Index, Index>;

  GatheredTensor(Index equations, Index unknowns, std::size_t entry_bytes);
  // A copy starts with nothing gathered.
  GatheredTensor(const GatheredTensor& other);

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

  bool hold(Context& context, const IndexList& rows, const IndexList& columns);
  void list_missing(const IndexList& rows, const IndexList& columns);

  Index equations_, unknowns_;
  Index room_ = 0;  // in pairs
  Index used_ = 0;
  std::vector<Matrix> blocks_;
  std::vector<std::vector<const double*>> held_;  // [j][k <= j], into blocks_
  std::vector<Pair> missing_;
};

}  // namespace sparseroot
