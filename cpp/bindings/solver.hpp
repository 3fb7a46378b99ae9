// The solvers, compiled on their own so that they and the bindings build in parallel.
#pragma once

#include "sparseroot/core/options.hpp"
#include "sparseroot/core/system.hpp"

namespace sparseroot::bindings {

struct Task {
  std::shared_ptr<const System> system;
  MethodSettings settings;
  Options options;
};

Solution run(const Task& task);

struct ColumnFacts {
  Vector looseness, variances, redundancy;
  Index nullity = 0;
};

// `balance` weighs the rows for finding what is undetermined, and `weights` as their noise does.
ColumnFacts diagnose(Context& context, const SparseMatrix& columns, const Vector& balance,
                     const Vector& weights, double negligible);

}  // namespace sparseroot::bindings
