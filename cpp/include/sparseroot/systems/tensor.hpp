// The quadratic part of a dense system: m symmetric matrices S_i = (A_i + A_i') / 2.
#pragma once

#include "sparseroot/context.hpp"

namespace sparseroot {

// Each product costs in proportion to the nonzeros of x.
class Tensor {
 public:
  virtual ~Tensor() = default;

  // out(i, c) += (S_i x)[columns[c]]
  virtual void add_columns(Context& context, const Nonzeros& x, const IndexList& columns,
                           Eigen::Ref<Matrix> out) const = 0;
  // The same for the columns of x's own nonzeros.
  virtual void add_own_columns(Context& context, const Nonzeros& x, Eigen::Ref<Matrix> out) const {
    add_columns(context, x, x.indices, out);
  }
  // out[i] += x' S_i x / 2
  virtual void add_form(Context& context, const Nonzeros& x, VectorOut out) const = 0;
  // out += S_row x
  virtual void add_row(Context& context, const Nonzeros& x, Index row, VectorOut out) const = 0;
  // Whether add_row is slow enough to be worth a RowCache.
  virtual bool has_scattered_rows() const { return false; }
};

}  // namespace sparseroot
