// The inputs and outputs of solve().
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <variant>

#include "sparseroot/method.hpp"
#include "sparseroot/methods/settings.hpp"

namespace sparseroot {

struct Record {
  double residual_norm;
  std::int64_t nonzeros;
};

struct Solution {
  Vector x;
  Vector f;         // f(x) - outliers
  Vector outliers;  // empty unless allowed
  Vector dual;      // empty for Auto; with outliers it covers them too
  Status status = Status::kMaxIter;
  Index iterations = 0;
  Index evaluations = 0;     // of the residual
  Index linearizations = 0;  // of any part of the Jacobian
  double residual_norm = 0.0;
  double target = 0.0;
  double seconds = 0.0;
  std::vector<Record> history;  // the start, then each iteration

  bool success() const { return status == Status::kConverged; }
};

// Success means |f(x)| <= max(atol, tol * scale).
struct Options {
  Vector x0;     // empty for zero
  Vector dual0;  // for the Bregman methods, in place of x0
  double tol = 1e-10;
  double atol = 0.0;
  std::optional<double> scale;  // by default |f(0)|, or |f| at a unit vector if that is zero
  bool origin_defined = true;   // false keeps methods from probing f at 0
  std::vector<bool> free;       // empty for none
  bool nonnegative = false;
  bool outliers = false;
  std::optional<Index> max_iter;
  double max_time = kInfinity;
  std::uint64_t seed = 0;
  int threads = 0;  // 0 for OpenMP's default

  std::function<bool(const Solution&)> callback;  // each iteration; false stops the solve
  std::function<void(Index, double)> heartbeat;   // every 50 ms; may throw to interrupt
};

}  // namespace sparseroot
