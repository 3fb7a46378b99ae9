// The entry points of newton.cpp, which explains the method.
#pragma once

#include "search/assignment.hpp"

namespace sparseroot {

void descend_from(Assignment& task, Fit fit);

// Small entries of a dense root look like noise to a sparse fit, and one linear model tells them
// apart, if there are equations to spare.
bool may_hide_dense_root(Assignment& task);

inline void descend_densely(Assignment& task) {
  if (may_hide_dense_root(task)) descend_from(task, task.start);
}

// The start is where such a descent has ended.
void adopt_descent(Assignment& task);

void descend_from_elsewhere(Assignment& task);

}  // namespace sparseroot
