// The effort that a solve is worth. Work is counted in numbers read, so budgets are reproducible.
#pragma once

#include "sparseroot/core/types.hpp"

namespace sparseroot {

// The work that a hard problem is worth: a few seconds of one core.
inline constexpr double kWorkBudget = 3e9;
// A large problem gets at least this many products with its Jacobian.
inline constexpr double kBudgetProducts = 2000;
// The work of a quick look: some hundredths of a second.
inline constexpr double kRoutineWork = 5e7;
// Or this many products, which is a part of what a shrinkage path takes.
inline constexpr double kRoutineProducts = 150;

}  // namespace sparseroot
