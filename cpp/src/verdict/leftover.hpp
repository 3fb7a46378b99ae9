// What the residual of a fit looks like. It is called noise only if it passes every test here.
#pragma once

#include "problem/problem.hpp"

namespace sparseroot {

Leftover leftover_of(Problem& problem, const Iterate& point);

}  // namespace sparseroot
