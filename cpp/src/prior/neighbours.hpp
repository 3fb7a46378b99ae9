// The entry points of neighbours.cpp, which explains the method.
#pragma once

#include "sparseroot/core/context.hpp"

namespace sparseroot {

// The part of `values`, whose mean is 0, that a regression on each one's neighbours predicts.
Vector predicted_by_neighbours(Context& context, const Vector& values);

}  // namespace sparseroot
