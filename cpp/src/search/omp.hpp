// The entry points of omp.cpp, which explains the method.
#pragma once

#include "search/assignment.hpp"

namespace sparseroot {

// With a noise law it goes on a little past the best evidence, as forward selection by score tests,
// and for as long as more is left than the law allows.
void match_orthogonally(Assignment& task);

}  // namespace sparseroot
