// solve(), compiled on its own so that the methods and the bindings build in parallel.
#pragma once

#include "sparseroot/options.hpp"
#include "sparseroot/system.hpp"

namespace sparseroot::bindings {

struct Task {
  std::shared_ptr<const System> system;
  MethodSettings settings;
  Options options;
};

Solution run(const Task& task);

}  // namespace sparseroot::bindings
