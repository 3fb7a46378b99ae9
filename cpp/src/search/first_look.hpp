// A very sparse root is fixed by far fewer equations than a system has. Where each equation is
// expensive to read, a short greedy pursuit runs on some of them, and the others only check what it
// finds.
#pragma once

#include "search/assignment.hpp"

namespace sparseroot {

// This many equations fix some 30 nonzeros.
inline constexpr Index kFirstLookEquations = 160;

void look_at_some_equations(Assignment& task);

}  // namespace sparseroot
