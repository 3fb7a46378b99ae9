// On a line, a sparse gradient is a sparse vector of increments, whose running sum is x. The sparse
// plan finds those from fewer equations than the convex path needs, and does not shrink them.
#pragma once

#include "search/assignment.hpp"

namespace sparseroot {

double increments_work(Facts& facts);

void select_increments(Assignment& task);

}  // namespace sparseroot
