// A fit of as many unknowns as equations leaves no residual to judge it by.
#pragma once

#include "sparseroot/core/random.hpp"
#include "sparseroot/linalg/linear_model.hpp"

namespace sparseroot {

// Random probes of a trace. Several are needed, as a few directions may hold most of it.
inline constexpr int kTraceProbes = 8;

struct Interpolation {
  double error = kInfinity;    // on an equation that is left out
  double amplification = 1.0;  // of the variance of noise, against orthogonal columns
};

// The limit of generalised cross-validation as a ridge vanishes (Hastie, Montanari, Rosset and
// Tibshirani, 2022). With H = B' B it is m z' H^-1 z / (trace H^-1)^2; the trace is sampled. The
// `values` z are in the model's scaled units.
inline Interpolation interpolation_of(LinearModel& model, const Vector& values) {
  if (!model.factor(Vector::Zero(model.size()))) return {kInfinity, kInfinity};
  const int probes = model.smallest_pivot() ? kTraceProbes : 1;
  double trace = 0.0;
  for (int probe = 0; probe < probes; ++probe) {
    const Vector signs = generic_direction(model.size(), probe).cwiseSign();
    trace += signs.dot(model.solve(signs)) / probes;
  }
  const double size = real(model.size());
  if (!(trace > 0.0)) return {kInfinity, kInfinity};
  return {size * values.dot(model.solve(values)) / square(trace), trace / size};
}

}  // namespace sparseroot
