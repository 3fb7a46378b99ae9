// Priors, constraints and a covariance.
#pragma once

#include "bind_systems.hpp"
#include "sparseroot/prior/l1.hpp"
#include "sparseroot/prior/low_rank.hpp"
#include "sparseroot/prior/total_variation.hpp"
#include "sparseroot/systems/whitened.hpp"

namespace sparseroot::bindings {

struct PriorHandle {
  std::shared_ptr<const Prior> prior;
  py::object owners{};
};

// The function is kept alive by the handle, and checks what the caller's own returns.
class PythonPrior final : public Prior {
 public:
  PythonPrior(const py::handle& function, std::optional<double> lam)
      : Prior(lam), function_(function) {}

  void prox(Vector& v, double t) const override {
    with_gil([&] {
      store(call_python(py::reinterpret_borrow<py::object>(function_), to_array(v), t), v);
    });
  }

 private:
  py::handle function_;
};

inline void bind_priors(py::module_& module) {
  using Weight = std::optional<double>;
  const py::class_<PriorHandle> priors(module, "Prior", py::module_local());
  module.def("l1_prior", [](Weight lam, const MaybeDoubles& weights, const py::object& groups,
                            const std::optional<SystemHandle>& transform) {
    IndexList labels;
    if (!groups.is_none()) read(groups, labels);
    return PriorHandle{std::make_shared<L1>(lam, to_vector(weights), std::move(labels),
                                            transform ? transform->system : nullptr),
                       transform ? transform->owners : py::none()};
  });
  module.def("variation_prior", [](IndexList shape, Weight lam, const MaybeDoubles& spacing,
                                   Index channel_axis, bool is_complex) {
    return PriorHandle{std::make_shared<TotalVariation>(std::move(shape), lam, to_vector(spacing),
                                                        channel_axis, is_complex)};
  });
  module.def("low_rank_prior", [](Index rows, Index columns, Weight lam, bool is_complex) {
    return PriorHandle{std::make_shared<LowRank>(rows, columns, lam, is_complex)};
  });
  module.def("proximal_prior", [](const py::object& function, Weight lam) {
    return PriorHandle{std::make_shared<PythonPrior>(function, lam), function};
  });
  module.def("whitened_system", [](const SystemHandle& system, const py::object& factor) {
    const Index size = system.system->structure().equations;
    const auto lower = std::make_shared<Matrix>();
    store(factor, size, size, *lower);
    return SystemHandle{std::make_shared<WhitenedSystem>(system.system, lower), system.owners};
  });
}

}  // namespace sparseroot::bindings
