// The first steps of a least-squares fit, which are weighed by the error of their linear model.
#pragma once

#include "fit/gauss_newton.hpp"

namespace sparseroot {

// Where the model has become good, or else the best point on the way.
Fit approach(GaussNewton& steps, Fit start);

}  // namespace sparseroot
