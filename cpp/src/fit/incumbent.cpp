#include "fit/incumbent.hpp"

namespace sparseroot {

Incumbent::Incumbent(Problem& problem, AutoSettings settings, const Vector& start)
    : problem_(problem),
      settings_(std::move(settings)),
      most_groups_(settings_.sparsity < 0 ? start.size() : settings_.sparsity),
      answer_(is_allowed(start) ? start : problem.unknowns.origin()) {}

void Incumbent::consider(const Iterate& iterate) {
  const double norm = safe_norm(iterate.f);
  if (is_chosen_ || !(norm < norm_) || !is_allowed(iterate.x)) return;
  answer_ = iterate.x;
  norm_ = norm;
}

void Incumbent::choose(const Vector& x) {
  answer_ = x;
  is_chosen_ = true;
}

void Incumbent::report(const Iterate& iterate) {
  if (!iterate.f.allFinite()) return;
  consider(iterate);
  problem_.monitor.report(iterate);
}

}  // namespace sparseroot
