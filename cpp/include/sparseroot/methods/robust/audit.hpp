// Where few equations watch an unknown, a wrong one can be fitted exactly at the price of flagging
// the sound ones. It then shows as a kept equation that only flagged ones could contradict, and
// those agree with each other on how far it is off.
#pragma once

#include "sparseroot/linalg/linear_model.hpp"
#include "sparseroot/methods/robust/meters.hpp"

namespace sparseroot {

// The largest set of flagged equations that one move along `image` would all but satisfy.
inline IndexList agreeing(const Vector& f, const Flags& flags, const Vector& image) {
  const double strongest = image.cwiseAbs().maxCoeff();
  IndexList touched;
  for (Index i = 0; i < f.size(); ++i) {
    if (flags[i] && std::abs(image[i]) > 0.05 * strongest) touched.push_back(i);
  }
  IndexList best;
  double best_score = 0.0;
  for (const Index lead : touched) {
    IndexList agreed;
    double score = 0.0;
    for (const Index i : touched) {
      const double left = std::abs(1.0 - f[lead] / image[lead] * image[i] / f[i]);
      if (left > 0.25) continue;
      agreed.push_back(i);
      score += (1.0 - 2.0 * left) * std::abs(image[i]);
    }
    if (agreed.size() < 2 || score <= best_score) continue;
    best_score = score;
    best = agreed;
  }
  return best;
}

// The equations that share an unknown with two flagged ones, as far as a sparse pattern shows.
inline Flags outnumbered(Jacobian& jacobian, const Flags& flags) {
  const SparseMatrix* columns = jacobian.sparse();
  Flags found = Flags::Constant(flags.size(), columns == nullptr);
  for (Index j = 0; columns != nullptr && j < columns->cols(); ++j) {
    const Index* first = columns->innerIndexPtr() + columns->outerIndexPtr()[j];
    const Index* last = columns->innerIndexPtr() + columns->outerIndexPtr()[j + 1];
    if (std::count_if(first, last, [&](Index i) { return flags[i]; }) < 2) continue;
    std::for_each(first, last, [&](Index i) { found[i] = true; });
  }
  return found;
}

// Flags such equations in place of their accusers. `model` is that of the fit without the flagged.
inline Flags audited(LinearModel& model, const Meters& meters, const Vector& f, Flags flags) {
  if (meters.redundancy_with_all.size() == 0 || meters.redundancy.size() == 0) return flags;
  const Flags before = flags;
  const Flags is_outnumbered = outnumbered(*model.matrix().jacobian, flags);
  for (const Index i : meters.measured) {
    if (!is_outnumbered[i]) continue;
    const double with_all = meters.redundancy_with_all[i];
    if (before[i] || with_all < 1e-9 || meters.redundancy[i] > 0.1 * with_all) continue;
    const IndexList accusers = agreeing(f, before, model.response(i));
    if (accusers.empty()) continue;
    flags(accusers) = false;
    flags[i] = true;
  }
  return flags;
}

}  // namespace sparseroot
