// The entry points of exact_equations.cpp, which explains the method.
#pragma once

#include "fit/objective.hpp"
#include "linalg/linear_model.hpp"

namespace sparseroot {

// The fit moves little, so one factorisation serves every round: the model's own if `is_modelled`.
void meet_exact_equations(Objective& objective, LinearModel& model, Fit& fit, bool is_modelled);

// Where the unknowns in use cannot meet them, takes in the groups that help most, one at a time.
// Steps under a far heavier weight find which bounds bind. If they still fail, the fit stays.
void widen_to_exact_equations(Objective& objective, LinearModel& model, Fit& fit);

}  // namespace sparseroot
