#include "linalg/interpolation.hpp"

#include "sparseroot/core/random.hpp"

namespace sparseroot {

namespace {

// Random probes of a trace. Several are needed, as a few directions may hold most of it.
constexpr int kTraceProbes = 8;

}  // namespace

Interpolation interpolation_of(LinearModel& model, const Vector& values) {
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
