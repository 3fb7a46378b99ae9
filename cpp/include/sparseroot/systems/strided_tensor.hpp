// The caller's (m, n, n) array or memory map, read where it lies.
#pragma once

#include <array>

#include "sparseroot/parallel.hpp"
#include "sparseroot/systems/tensor.hpp"

namespace sparseroot {

// Strides count elements and may be negative. The data must outlive the tensor.
template <class Scalar>
class StridedTensor final : public Tensor {
 public:
  StridedTensor(const Scalar* data, Index equations, std::array<Index, 3> strides)
      : data_(data), equations_(equations), strides_(strides) {}

  void add_columns(Context& context, const Nonzeros& x, const IndexList& columns,
                   Eigen::Ref<Matrix> out) const override {
    parallel_for(context, equations_, work(x.size(), length(columns)), [&](Index i) {
      for (Index c = 0; c < length(columns); ++c) out(i, c) += symmetric_product(x, i, columns[c]);
    });
  }

  void add_form(Context& context, const Nonzeros& x, VectorOut out) const override {
    parallel_for(context, equations_, work(x.size(), x.size()), [&](Index i) {
      double sum = 0.0;
      for (Index j = 0; j < x.size(); ++j) {
        sum += x.values[j] * product(x, matrix(i) + x.indices[j] * strides_[1], strides_[2]);
      }
      out[i] += 0.5 * sum;
    });
  }

  void add_row(Context& context, const Nonzeros& x, Index row, VectorOut out) const override {
    for (Index j = 0; j < out.size(); ++j) out[j] += symmetric_product(x, row, j);
    context.spend(work(x.size(), out.size()) / real(equations_));
  }

 private:
  const Scalar* matrix(Index i) const { return data_ + i * strides_[0]; }

  // Scattered reads are several times dearer than streamed ones.
  double work(Index nonzeros, Index columns) const {
    return 8.0 * real(equations_) * real(nonzeros) * real(columns);
  }

  static double product(const Nonzeros& x, const Scalar* line, Index stride) {
    double sum = 0.0;
    for (Index k = 0; k < x.size(); ++k) sum += x.values[k] * line[x.indices[k] * stride];
    return sum;
  }

  double symmetric_product(const Nonzeros& x, Index i, Index j) const {
    return 0.5 * (product(x, matrix(i) + j * strides_[1], strides_[2]) +
                  product(x, matrix(i) + j * strides_[2], strides_[1]));
  }

  const Scalar* data_;
  Index equations_;
  std::array<Index, 3> strides_;
};

}  // namespace sparseroot
