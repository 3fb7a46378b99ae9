// What sparseroot.diagnose needs from the core.
#pragma once

#include "bind_systems.hpp"
#include "solver.hpp"

namespace sparseroot::bindings {

// The same system, with its most accurate derivatives, taken within the bounds.
class CarefulSystem final : public System {
 public:
  CarefulSystem(std::shared_ptr<const System> inner, Vector lower, Vector upper)
      : inner_(std::move(inner)), lower_(std::move(lower)), upper_(std::move(upper)) {}

  Structure structure() const override { return inner_->structure(); }
  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    std::unique_ptr<Evaluator> evaluator = inner_->evaluator(context);
    evaluator->use_careful_derivatives(true);
    if (lower_.size() > 0) evaluator->confine(lower_, upper_);
    return evaluator;
  }

 private:
  std::shared_ptr<const System> inner_;
  Vector lower_, upper_;
};

inline SystemHandle careful_system(const SystemHandle& handle, const MaybeDoubles& lower,
                                   const MaybeDoubles& upper) {
  checked(lower, handle.system->structure().unknowns);
  checked(upper, handle.system->structure().unknowns);
  return {std::make_shared<CarefulSystem>(handle.system, to_vector(lower), to_vector(upper)),
          handle.owners};
}

inline py::tuple diagnose_sparse(const Indices& starts, const Indices& rows, const Doubles& values,
                                 const Doubles& balance, const Doubles& weights,
                                 double negligible) {
  checked(values, rows.size());
  checked(balance, weights.size());
  SparseMatrix columns(weights.size(), starts.size() - 1);
  columns.resizeNonZeros(rows.size());
  std::copy_n(starts.data(), starts.size(), columns.outerIndexPtr());
  std::copy_n(rows.data(), rows.size(), columns.innerIndexPtr());
  std::copy_n(values.data(), values.size(), columns.valuePtr());
  const Vector row_balance = to_vector(balance);
  const Vector row_weights = to_vector(weights);
  ColumnFacts facts;
  without_gil([&] {
    Context context(default_threads(), check_signals);
    facts = diagnose(context, columns, row_balance, row_weights, negligible);
  });
  return py::make_tuple(to_array(facts.looseness), to_array(facts.variances),
                        to_array(facts.redundancy), facts.nullity);
}

inline void bind_diagnosis(py::module_& module) {
  module.def("careful_system", careful_system);
  module.def("diagnose_sparse", diagnose_sparse);
}

}  // namespace sparseroot::bindings
