// Runs a method under its limits, keeps its history, and asks the verdict about its answer.
#pragma once

#include "sparseroot/core/options.hpp"
#include "sparseroot/core/system.hpp"

namespace sparseroot {

Solution solve(const System& system, const MethodSettings& settings = AutoSettings{},
               const Options& options = {});

}  // namespace sparseroot
