// The symmetric parts stored once, by pairs j >= k with the equation innermost, so that every
// product is a sum of contiguous vectors.
#pragma once

#include "sparseroot/linalg/combination.hpp"
#include "sparseroot/parallel.hpp"
#include "sparseroot/systems/tensor.hpp"

namespace sparseroot {

inline Index pair_count(Index unknowns) { return unknowns * (unknowns + 1) / 2; }
inline Index pair_index(Index j, Index k) { return j >= k ? pair_count(j) + k : pair_count(k) + j; }

// Equations that share a cache line of the packed layout.
inline constexpr Index kLineEquations = 8;

// Rows are padded to whole cache lines, except where the padding would be a large share.
inline Index packed_stride(Index equations) {
  return equations < 96 ? equations : ceil_div(equations, kLineEquations) * kLineEquations;
}

// The products of a tensor whose pair(j, k) points at S_i(j, k) for all i, padded to the stride.
template <class Layout>
class PairTensor : public Tensor {
 public:
  void add_columns(Context& context, const Nonzeros& x, const IndexList& columns,
                   Eigen::Ref<Matrix> out) override {
    const Index rows = std::min(out.rows(), stride_);
    const double work = real(rows) * real(x.size()) * real(length(columns));
    parallel_for(context, length(columns), work, [&](Index c) {
      Combination sum(out.col(c).data(), rows);
      for (Index k = 0; k < x.size(); ++k) sum.add(x.values[k], entries(columns[c], x.indices[k]));
      sum.finish();
    });
  }

  // Each pair serves two columns. Working in tiles, its second use finds it in the cache.
  void add_own_columns(Context& context, const Nonzeros& x, Eigen::Ref<Matrix> out) override {
    constexpr Index kTile = 8;
    const Index rows = std::min(out.rows(), stride_);
    const double work = 1.5 * real(rows) * real(pair_count(x.size()));
    parallel_rows(context, rows, work, [&](Index first, Index count) {
      const auto add_tile = [&](Index columns, Index terms) {
        for (Index c = columns; c < std::min(columns + kTile, x.size()); ++c) {
          Combination sum(&out(first, c), count);
          for (Index k = terms; k < std::min(terms + kTile, x.size()); ++k) {
            sum.add(x.values[k], entries(x.indices[c], x.indices[k]) + first);
          }
          sum.finish();
        }
      };
      for (Index j = 0; j < x.size(); j += kTile) {
        for (Index k = 0; k <= j; k += kTile) {
          add_tile(j, k);
          if (k < j) add_tile(k, j);
        }
      }
    });
  }

  void add_form(Context& context, const Nonzeros& x, VectorOut out) override {
    const double work = real(out.size()) * real(pair_count(x.size()));
    parallel_rows(context, out.size(), work, [&](Index first, Index count) {
      Combination sum(out.data() + first, count);
      for (Index j = 0; j < x.size(); ++j) {
        for (Index k = 0; k <= j; ++k) {
          const double weight = (k == j ? 0.5 : 1.0) * x.values[j] * x.values[k];
          sum.add(weight, entries(x.indices[j], x.indices[k]) + first);
        }
      }
      sum.finish();
    });
  }

 protected:
  Index stride() const { return stride_; }

 private:
  friend Layout;
  explicit PairTensor(Index stride) : stride_(stride) {}
  PairTensor(const PairTensor&) = default;

  const double* entries(Index j, Index k) const {
    return static_cast<const Layout*>(this)->pair(j, k);
  }

  Index stride_;
};

// S_i(j, k) is data[pair_index(j, k) * stride + i]. The data must outlive the tensor.
class PackedTensor final : public PairTensor<PackedTensor> {
 public:
  PackedTensor(const double* data, Index stride) : PairTensor(stride), data_(data) {}

  std::unique_ptr<Tensor> clone() const override { return std::make_unique<PackedTensor>(*this); }

  void add_row(Context& context, const Nonzeros& x, Index row, VectorOut out) override {
    constexpr double kCacheLine = 8.0;
    parallel_for(context, out.size(), kCacheLine * real(out.size() * x.size()), [&](Index j) {
      double sum = 0.0;
      for (Index k = 0; k < x.size(); ++k) sum += x.values[k] * pair(j, x.indices[k])[row];
      out[j] += sum;
    });
  }

  bool has_scattered_rows() const override { return true; }

  const double* pair(Index j, Index k) const { return data_ + pair_index(j, k) * stride(); }

 private:
  const double* data_;
};

}  // namespace sparseroot
