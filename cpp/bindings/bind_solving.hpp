// Tasks in, solutions out, with the GIL released in between.
#pragma once

#include "bind_systems.hpp"
#include "solver.hpp"
#include "sparseroot/batch.hpp"

namespace sparseroot::bindings {

struct SettingsHandle {
  MethodSettings settings;
};

struct TaskHandle {
  Task task;
  py::object owners;
};

inline SettingsHandle kaczmarz_settings(const MaybeDoubles& lam, const std::string& choice,
                                        const MaybeDoubles& probabilities, bool exact,
                                        double gamma) {
  KaczmarzSettings settings{to_vector(lam), RowChoice::kByResidual, to_vector(probabilities), exact,
                            gamma};
  if (choice == "uniform") settings.choice = RowChoice::kUniform;
  if (choice == "largest") settings.choice = RowChoice::kLargestResidual;
  if (probabilities) settings.choice = RowChoice::kByProbability;
  return {settings};
}

inline TaskHandle make_task(const SystemHandle& system, const SettingsHandle& method,
                            const MaybeDoubles& x0, const MaybeDoubles& dual0,
                            const std::optional<Array<bool>>& free, double tol, double atol,
                            std::optional<double> scale, bool origin_defined, bool nonnegative,
                            bool outliers, std::optional<Index> max_iter, double max_time,
                            std::uint64_t seed, int threads) {
  Options options;
  options.x0 = to_vector(x0);
  options.dual0 = to_vector(dual0);
  if (free) options.free.assign(free->data(), free->data() + free->size());
  options.tol = tol;
  options.atol = atol;
  options.scale = scale;
  options.origin_defined = origin_defined;
  options.nonnegative = nonnegative;
  options.outliers = outliers;
  options.max_iter = max_iter;
  options.max_time = max_time;
  options.seed = seed;
  options.threads = threads;
  return {{system.system, method.settings, std::move(options)}, system.owners};
}

// The order of sparseroot._result.RawSolution. The history is given from record `first` on.
inline py::tuple to_tuple(const Solution& solution, Index first = 0) {
  const py::bytes history(reinterpret_cast<const char*>(solution.history.data() + first),
                          (solution.history.size() - first) * sizeof(Record));
  return py::make_tuple(to_array(solution.x), to_array(solution.f),
                        array_or_none(solution.outliers), array_or_none(solution.dual),
                        static_cast<int>(solution.status), solution.iterations,
                        solution.evaluations, solution.linearizations, solution.residual_norm,
                        solution.target, solution.seconds, history);
}

inline py::tuple solve_task(const TaskHandle& handle, const py::object& callback,
                            const py::object& progress) {
  Task task = handle.task;
  Index reported = 0;
  if (!callback.is_none()) {
    task.options.callback = [&](const Solution& solution) {
      const Index first = std::exchange(reported, length(solution.history));
      bool go_on = false;
      with_gil([&] { go_on = call_python(callback, to_tuple(solution, first)).cast<bool>(); });
      return go_on;
    };
  }
  task.options.heartbeat = [&](Index iterations, double residual_norm) {
    check_signals();
    if (!progress.is_none()) with_gil([&] { call_python(progress, iterations, residual_norm); });
  };
  Solution solution;
  without_gil([&] { solution = run(task); });
  return to_tuple(solution);
}

inline py::list solve_batch(const std::vector<const TaskHandle*>& handles, int threads,
                            const py::object& progress) {
  std::vector<Solution> solutions(handles.size());
  const auto job = [&](Index i, const std::function<void()>& checkpoint) {
    Task task = handles[i]->task;
    task.options.heartbeat = [&](Index /*iterations*/, double /*norm*/) { checkpoint(); };
    solutions[i] = run(task);
  };
  const auto heartbeat = [&](Index done) {
    check_signals();
    with_gil([&] { call_python(progress, done); });
  };
  without_gil([&] { run_batch(length(handles), threads, job, heartbeat); });
  py::list results;
  for (const Solution& solution : solutions) results.append(to_tuple(solution));
  return results;
}

inline void bind_solving(py::module_& module) {
  const py::class_<SettingsHandle> settings(module, "Settings", py::module_local());
  py::class_<TaskHandle>(module, "Task", py::module_local()).def(py::init(&make_task));
  module.def("auto_settings",
             [](Index sparsity) { return SettingsHandle{AutoSettings{sparsity}}; });
  module.def("column_block_settings",
             [](const MaybeDoubles& lam, Index block_size, double delta, double gamma) {
               return SettingsHandle{ColumnBlockSettings{to_vector(lam), block_size, delta, gamma}};
             });
  module.def("kaczmarz_settings", kaczmarz_settings);
  module.def("solve", solve_task);
  module.def("solve_batch", solve_batch);
}

}  // namespace sparseroot::bindings
