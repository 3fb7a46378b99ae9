// The entry points of ols.cpp, which explains the method.
#pragma once

#include "search/assignment.hpp"

namespace sparseroot {

void select_forwards(Assignment& task);

}  // namespace sparseroot
