// A search works on the same few tall columns again and again. Split by rows in every loop, each
// part of them stays in one core's cache.
#pragma once

#include "sparseroot/linalg/dense_algebra.hpp"
#include "sparseroot/linalg/dense_jacobian.hpp"

namespace sparseroot {

inline constexpr Index kRowsPerPart = 256;

inline bool is_split_by_rows(Index rows, Index columns) {
  return rows > kRowsPerPart && columns >= 6 && columns <= 96;
}

// Even a short loop is shared then, as fetching from another core costs more than the loop.
inline double work_on_columns(Index rows, Index columns, double work) {
  return is_split_by_rows(rows, columns) ? std::max(work, 2.0 * detail::kWorkWorthAThread) : work;
}

class RowSplitJacobian final : public DenseJacobian {
 public:
  RowSplitJacobian(Context& context, Index rows, Index most_columns)
      : DenseJacobian(context, rows, most_columns), context_(context) {}

  // One pass, with r as a last column.
  bool normal_terms(const Vector& weights, VectorIn r, Matrix& gram, VectorOut products) override;

 private:
  Context& context_;
};

}  // namespace sparseroot
