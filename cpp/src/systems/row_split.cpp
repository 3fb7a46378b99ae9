#include "sparseroot/systems/row_split.hpp"

namespace sparseroot {

bool RowSplitJacobian::normal_terms(const Vector& weights, VectorIn r, Matrix& gram,
                                    VectorOut products) {
  const Index size = cols();
  if (weights.size() > 0 || !is_split_by_rows(rows(), size)) return false;
  std::vector<Matrix> parts(ceil_div(rows(), kRowsPerPart));
  const double work = real(rows() * size) * (1.0 + 0.5 * kProductWork * real(size));
  parallel_for(context_, length(parts), work_on_columns(rows(), size, work), [&](Index part) {
    const Index first = part * kRowsPerPart;
    std::vector<const double*> streams = *column_pointers();
    streams.push_back(r.data());
    for (const double*& stream : streams) stream += first;
    parts[part].setZero(size + 1, size);
    Context one_thread;
    add_gram(one_thread, streams, std::min(kRowsPerPart, rows() - first), size, 1.0, parts[part]);
  });
  for (Index part = 1; part < length(parts); ++part) parts[0] += parts[part];
  gram = parts[0].topRows(size);
  products = parts[0].row(size).transpose();
  return true;
}

}  // namespace sparseroot
