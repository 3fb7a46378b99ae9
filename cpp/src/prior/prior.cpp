#include "sparseroot/prior/prior.hpp"

#include "sparseroot/core/random.hpp"

namespace sparseroot {

// By one Monte Carlo probe (Ramani, Blu and Unser, 2008).
double Prior::freedom(const Vector& v, double t) const {
  const double size = 1e-6 * safe_norm(v) / std::sqrt(real(v.size()));
  if (size == 0.0) return 0.0;
  const Vector signs = generic_direction(v.size()).cwiseSign();
  Vector here = v;
  Vector there = v + size * signs;
  prox(here, t);
  prox(there, t);
  return signs.dot(there - here) / size;
}

}  // namespace sparseroot
