// The proximal map of a norm: of |z| for one entry, and of the 2-norm for a group.
#pragma once

#include <algorithm>

namespace sparseroot {

inline double soft_threshold(double z, double threshold) {
  return std::max(z - threshold, 0.0) + std::min(z + threshold, 0.0);
}

// The factor by which the soft threshold shrinks a group of this norm.
inline double shrinkage(double norm, double threshold) {
  return norm > threshold ? 1.0 - threshold / norm : 0.0;
}

// The same for an array of norms.
template <class Norms>
auto shrinkages(const Norms& norms, double threshold) {
  return (1.0 - threshold / norms.max(1e-300)).max(0.0);
}

}  // namespace sparseroot
