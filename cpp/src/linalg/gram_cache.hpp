// The Gram matrix of some columns, reusing the entries of columns that it has seen before.
#pragma once

#include "sparseroot/core/context.hpp"

namespace sparseroot {

class GramCache {
 public:
  void clear() { names_.clear(); }

  // The lower triangle of columns' columns. `names` are sorted, and equal names mean equal columns.
  void compute(Context& context, const std::vector<const double*>& columns, Index rows,
               const IndexList& names, Matrix& out);

 private:
  IndexList names_;
  Matrix gram_;
};

}  // namespace sparseroot
