// The entry points of spectral.cpp, which explains the method.
#pragma once

#include "search/assignment.hpp"

namespace sparseroot {

void start_spectrally(Assignment& task);

}  // namespace sparseroot
