// The entry points of flow.cpp, which explains the method.
#pragma once

#include "search/assignment.hpp"

namespace sparseroot {

void flow_from_start(Assignment& task);

// A sparse fit may be the peaks of a dense root, or else needs to be told that it is not.
void flow_from_spectral_estimate(Assignment& task);

// A nearly clear object, as in a hologram, throws even light and leaves no spectral estimate.
void flow_from_uniform_object(Assignment& task);

}  // namespace sparseroot
