// The last digits of a root. A search gives up a descent that is slow, as it is where only faint
// light links the parts of x, and the intensities meet their tolerance long before x does.
#pragma once

#include "phase/facts.hpp"

namespace sparseroot {

// Descends on the support until the misses are rounding or stop shrinking. Amplitudes that are
// fainter than the misses have kinks, so these are rounded off, less and less as the misses shrink.
// That is the loss of perturbed amplitude flow (Gao, Sun, Wang and Xu, 2020).
Vector polished(PhaseFacts& facts, Vector x, const IndexList& support);

}  // namespace sparseroot
