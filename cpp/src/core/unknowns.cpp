#include "core/unknowns.hpp"

namespace sparseroot {

Vector Unknowns::origin() const {
  Vector x = Vector::Zero(size);
  clip(x);
  return x;
}

IndexList Unknowns::support(const Vector& x) const {
  IndexList columns;
  columns.reserve(std::min<Index>(size, 64));
  if (is_plain()) {
    each_nonzero(x.data(), size, [&](Index j) { columns.push_back(j); });
    return columns;
  }
  each_group([&](Index j, Index count) {
    if (!free[j] && is_zero(x, j)) return;
    for (Index k = j; k < j + count; ++k) columns.push_back(k);
  });
  return columns;
}

Index Unknowns::chosen_groups(const Vector& x) const {
  if (is_plain()) return nonzeros(x);
  Index count = 0;
  for (Index j = 0; j < signal; j += width(j)) {
    if (!free[j] && !is_zero(x, j)) ++count;
  }
  return count;
}

IndexList Unknowns::others(const IndexList& support) const {
  IndexList columns;
  for (Index j = 0, c = 0; j < size; ++j) {
    if (c < length(support) && support[c] == j) {
      ++c;
    } else {
      columns.push_back(j);
    }
  }
  return columns;
}

Index Unknowns::nonzeros(const Vector& x) const {
  Index count = 0;
  each_nonzero(x.data(), signal, [&](Index j) {
    if (paired == 0 || j % 2 == 0 || x[j - 1] == 0.0) ++count;
  });
  return count;
}

Index Unknowns::usual_width() const {
  if (widths.empty()) return 1;
  Index groups = 0;
  for (Index j = 0; j < signal; j += width(j)) ++groups;
  return ceil_div(signal, groups);
}

Unknowns signal_part(Unknowns unknowns) {
  unknowns.size = unknowns.signal;
  if (!unknowns.widths.empty()) unknowns.widths.resize(unknowns.size);
  if (unknowns.is_bounded()) {
    unknowns.lower.conservativeResize(unknowns.size);
    unknowns.upper.conservativeResize(unknowns.size);
  }
  return unknowns;
}

}  // namespace sparseroot
