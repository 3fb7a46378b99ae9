// The exact proximal map of total variation on a line, by dynamic programming (Johnson, 2013).
#pragma once

#include <deque>

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// The least cost of the entries so far has a piecewise linear slope in the last one's level. It is
// held as its two outer pieces, and the changes at the knots between them.
void shrink_line(VectorOut z, double weight);

}  // namespace sparseroot
