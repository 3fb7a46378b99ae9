// What the referee needs to know of a fit on a chosen support.
#pragma once

#include "fit/gauss_newton.hpp"
#include "select/candidate.hpp"

namespace sparseroot {

// `has_spare` says that the support is part of a larger one with independent columns.
Candidate inspect(GaussNewton& solver, const Fit& fit, bool has_spare, bool may_interpolate);

}  // namespace sparseroot
