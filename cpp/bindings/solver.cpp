#include "solver.hpp"

#include "sparseroot/solve.hpp"

namespace sparseroot::bindings {

Solution run(const Task& task) { return solve(*task.system, task.settings, task.options); }

}  // namespace sparseroot::bindings
