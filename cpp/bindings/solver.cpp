#include "solver.hpp"

#include "sparseroot/driver/diagnosis.hpp"
#include "sparseroot/driver/solve.hpp"

namespace sparseroot::bindings {

Solution run(const Task& task) { return solve(*task.system, task.settings, task.options); }

ColumnFacts diagnose(Context& context, const SparseMatrix& columns, const Vector& balance,
                     const Vector& weights, double negligible) {
  SparseDiagnosis diagnosis(context, columns);
  Vector looseness = diagnosis.looseness(balance, negligible);
  const Index nullity = diagnosis.nullity(looseness);
  Spread spread = diagnosis.spread(weights, looseness);
  return {std::move(looseness), std::move(spread.variances), std::move(spread.redundancy), nullity};
}

}  // namespace sparseroot::bindings
