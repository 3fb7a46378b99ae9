// What is learnt of the equations before any search: how many differ, and how much each counts.
#pragma once

#include "phase/magnitude_map.hpp"
#include "problem/problem.hpp"

namespace sparseroot {

// Weights that even out the rows, whatever the units of the columns; empty if they are about even.
Vector row_balance(const Magnitudes& magnitudes);

// Those that may be outliers and are far brighter than usual.
IndexList suspect_equations(const MagnitudeMap& map, const Vector& sigma);

// The problem's map, with its weights. From here on, equations that repeat others count once.
MagnitudeMap surveyed_map(Problem& problem);

}  // namespace sparseroot
