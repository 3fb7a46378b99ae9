// What the bindings ask of the solvers.
#pragma once

#include "driver/diagnosis.hpp"
#include "sparseroot/driver/solve.hpp"

namespace sparseroot::bindings {

struct Task {
  std::shared_ptr<const System> system;
  MethodSettings settings;
  Options options;
};

inline Solution run(const Task& task) { return solve(*task.system, task.settings, task.options); }

struct ColumnFacts {
  Vector looseness, variances, redundancy;
  Index nullity = 0;
};

// `balance` weighs the rows for finding what is undetermined, and `weights` as their noise does.
inline ColumnFacts diagnose(Context& context, const SparseMatrix& columns, const Vector& balance,
                            const Vector& weights, double negligible) {
  SparseDiagnosis diagnosis(context, columns);
  Vector looseness = diagnosis.looseness(balance, negligible);
  const Index nullity = diagnosis.nullity(looseness);
  Spread spread = diagnosis.spread(weights, looseness);
  return {std::move(looseness), std::move(spread.variances), std::move(spread.redundancy), nullity};
}

}  // namespace sparseroot::bindings
