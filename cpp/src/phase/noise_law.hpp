// How the noise grows with the intensity, as the residuals of a fit show it. Its variance is taken
// as proportional to intensity + floor: photons alone have a floor near 0, a meter alone a huge
// one.
#pragma once

#include "phase/magnitude_map.hpp"

namespace sparseroot {

// Reciprocal variances, up to a factor, of the likeliest law. Uneven rows may share one noise or
// have it in their own units, so both are tried. Equations without trust have no say.
Vector noise_weights(const MagnitudeMap& map, const Vector& fitted, const Vector& measured);

}  // namespace sparseroot
