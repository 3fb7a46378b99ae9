// A wrong Jacobian is the commonest cause of a failure, and three calls can show it.
#pragma once

#include "problem/problem.hpp"

namespace sparseroot {

// Whether the caller's derivatives contradict differences on both sides of the point.
bool derivatives_disagree(Problem& problem, const Iterate& point);

}  // namespace sparseroot
