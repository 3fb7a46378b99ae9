// Iterates only approach a root's zeros, and an equation in those unknowns alone never becomes
// small beside its own terms. Setting them to zero settles it.
#pragma once

#include "problem/problem.hpp"

namespace sparseroot {

// x without the entries that are no larger than their limit, if there are any and f is finite
// there.
std::optional<Iterate> with_exact_zeros(Problem& problem, const Vector& x, const Vector& limits);

// Whether the point where a method came to rest is a root, once entries that are tiny beside
// `extent` are zeroed; it is then moved there.
bool settles_on_root(Problem& problem, Iterate& point, const Vector& extent,
                     bool is_well_conditioned = false);

}  // namespace sparseroot
