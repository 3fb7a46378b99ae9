// Other starts, for when the caller's has failed.
#pragma once

#include "fit/objective.hpp"

namespace sparseroot {

// A random point around `centre`. Each unknown moves on its own scale, by `spread` times its size.
Vector scattered(Objective& objective, const Fit& centre, double spread);

// The spread of restart `number`: near at first, then over two orders of magnitude, and now and
// then far enough to escape a start that is much too small.
double restart_spread(Random& random, int number);

// A small function gets some hundreds of calls in all, and a good part of them for restarts.
void budget_restarts(Problem& problem);

bool may_restart(const Problem& problem, int number, double work_share);

}  // namespace sparseroot
