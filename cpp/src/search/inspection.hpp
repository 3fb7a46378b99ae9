// What the referee needs to know of a fit on a chosen support.
#pragma once

#include "fit/gauss_newton.hpp"
#include "select/candidate.hpp"

namespace sparseroot {

// `equations` counts those that do not restate others. `has_spare` says that the support is part of
// a larger one with independent columns.
Candidate inspect(GaussNewton& solver, const Fit& fit, Index equations, bool has_spare,
                  bool may_interpolate);

}  // namespace sparseroot
