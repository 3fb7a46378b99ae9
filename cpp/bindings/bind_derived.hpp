// Systems made from a function or from another system.
#pragma once

#include "bind_systems.hpp"
#include "python_function.hpp"
#include "systems/arranged.hpp"

namespace sparseroot::bindings {

// `host` has just evaluated f at x.
inline SystemHandle function_system(const py::object& host, const Doubles& x, const Doubles& f,
                                    const std::optional<std::pair<Indices, Indices>>& entries) {
  const auto flag = [&](const char* name) { return host.attr(name).cast<bool>(); };
  const Structure structure{f.size(),
                            x.size(),
                            Kind::kGeneral,
                            false,
                            flag("complex_unknowns"),
                            flag("complex_equations")};
  const py::object fun = host.attr("fun");
  const py::object args = host.attr("args");
  const py::object jac = host.attr("plain_jac");
  const FunctionParts parts{fun,
                            args,
                            host,
                            py::type::handle_of(x),
                            flag("has_columns"),
                            flag("has_rows"),
                            flag("derives_with_values"),
                            host.attr("precision").cast<double>(),
                            host.attr("roughness").cast<double>(),
                            jac};
  std::optional<Pattern> pattern;
  if (entries) {
    const Index* starts = checked(entries->first, x.size() + 1);
    const Index* rows = checked(entries->second, starts[x.size()]);
    Context context(1, check_signals);
    pattern.emplace(context, f.size(), IndexList(starts, starts + x.size() + 1),
                    IndexList(rows, rows + entries->second.size()));
  }
  return {std::make_shared<PythonFunctionSystem>(structure, parts, std::move(pattern),
                                                 Iterate{to_vector(x), to_vector(f)}),
          py::make_tuple(host, fun, args, jac)};
}

inline SystemHandle signals_system(const SystemHandle& map, Index signals, bool real_only,
                                   const MaybeDoubles& constant) {
  const Structure structure = map.system->structure();
  const auto recipe = [=, inner = map.system](const double* data) {
    Arrangement arrangement = signals_of(structure, signals, real_only);
    arrangement.constant = data;
    return std::make_shared<ArrangedSystem>(inner, std::move(arrangement));
  };
  return from_recipe(recipe, checked(constant, structure.equations * signals),
                     py::make_tuple(map.owners, constant));
}

inline void bind_derived(py::module_& module) {
  module.def("function_system", function_system);
  module.def("signals_system", signals_system);
}

}  // namespace sparseroot::bindings
