// In the packed layout, one equation's gradient reads a cache line for every number it uses. The
// row methods therefore keep equation-major copies of the slices of long-lived unknowns.
#pragma once

#include "sparseroot/linalg/combination.hpp"
#include "sparseroot/systems/tensor.hpp"

namespace sparseroot {

class RowCache {
 public:
  RowCache(Tensor& tensor, Index equations, Index unknowns);

  // out += S_row x
  void add_row(Context& context, VectorIn x, Index row, VectorOut out);

 private:
  static constexpr Index kMostEntries = 8'000'000;  // 64 MB

  void admit(Context& context, VectorIn x, Index k);

  Tensor& tensor_;
  Index equations_;
  Index uses_before_copy_;  // about what a copy costs, which is more once it outgrows the cache
  IndexList uses_, slot_of_, owners_, every_column_;
  Nonzeros uncached_, unit_;
  Matrix slices_, scratch_;
};

}  // namespace sparseroot
