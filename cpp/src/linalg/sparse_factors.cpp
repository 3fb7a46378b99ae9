#include "linalg/sparse_factors.hpp"

namespace sparseroot {

bool PatternMemo::has_changed(const SparseMatrix& matrix) {
  const Index* starts = matrix.outerIndexPtr();
  const Index* rows = matrix.innerIndexPtr();
  if (std::equal(starts, starts + matrix.cols() + 1, starts_.begin(), starts_.end()) &&
      std::equal(rows, rows + matrix.nonZeros(), rows_.begin(), rows_.end())) {
    return false;
  }
  starts_.assign(starts, starts + matrix.cols() + 1);
  rows_.assign(rows, rows + matrix.nonZeros());
  return true;
}

}  // namespace sparseroot
