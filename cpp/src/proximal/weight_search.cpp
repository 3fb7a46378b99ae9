#include "proximal/weight_search.hpp"

#include "core/thresholds.hpp"

namespace sparseroot {

namespace {

// The ratio of one weight to the last. It can be coarse, as the error is flat at its minimum.
constexpr double kPathRatio = 0.4;
// At that ratio, these weights span twelve orders of magnitude.
constexpr int kMostPathWeights = 30;
// Each weight is solved to this tolerance, or for so many steps. The next carries on from there.
constexpr double kPathTolerance = 0.1;
constexpr int kMostPathSteps = 28;
// The rounds of a nonlinear system, which end once one gains less than this share.
constexpr int kMostPathRounds = 12;
constexpr double kRoughGain = 0.03;
// A fit with fewer degrees of freedom than this share of the samples is far from fitting the noise.
constexpr double kFarFromNoise = 0.03;

struct PathPoint {
  double weight;
  double score;
};

// The weight at which a parabola through the logarithms of the three is lowest.
double at_vertex(const PathPoint& above, const PathPoint& best, const PathPoint& below) {
  const double up = std::log(above.weight / best.weight);
  const double down = std::log(best.weight / below.weight);
  const double rise_up = std::log(above.score / best.score) / up;
  const double rise_down = std::log(below.score / best.score) / down;
  const double shift = 0.5 * (rise_down * up - rise_up * down) / (rise_up + rise_down);
  return std::isfinite(shift) ? best.weight * std::exp(std::clamp(shift, -down, up)) : best.weight;
}

}  // namespace

// The weight at which the proximal map removes all that it can of a step of steepest descent. For
// the lasso, that is the weight at which x leaves 0.
double WeightSearch::largest_useful_weight() const {
  constexpr int kMostTrials = 40;
  const CauchyStep descent = steepest_descent(descent_.model());
  const Vector image = open_.transform->multiply(descent.step);
  const double size = safe_norm(image);
  if (!(size > 0.0)) return 1.0;
  const auto shrunk = [&](double t) {
    Vector v = image;
    apply_prox(*open_.prior, v, t);
    return v;
  };
  double high = 1e3 * size;
  const Vector last = shrunk(high);
  const double removed = safe_norm(image - last);
  double low = 1e-12 * high;
  for (int trial = 0; trial < kMostTrials && high > 1.05 * low; ++trial) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (safe_norm(shrunk(middle) - last) <= 1e-4 * removed ? high : low) = middle;
  }
  // A dual of this size along K d balances the gradient along d.
  return high / descent.length * square(safe_norm(descent.step) / size);
}

std::optional<Vector> WeightSearch::follow_path(double weight) {
  const double samples = real(score_.information.samples);
  std::vector<PathPoint> path;
  Index best = 0;
  Vector best_x;
  double cost = kInfinity;
  for (int idle = 0; length(path) < kMostPathWeights;) {
    descent_.set_weight(weight);
    ProximalSolver& solver = descent_.solver();
    solver.start_probes();
    descent_.iterate(kPathTolerance, solver.least_probe_steps(), kMostPathSteps);
    const double cost_before = std::exchange(cost, solver.residual().squaredNorm());
    const double freedom = solver.freedom() + real(descent_.equations_met());
    const Assessment found = score_(cost, {std::llround(freedom), freedom});
    const double standard_error = std::sqrt(2.0 / std::max(2.0, samples - freedom));
    const double to_beat = path.empty() ? kInfinity : path[best].score;
    path.push_back({weight, found.score});
    if (found.score < to_beat || best_x.size() == 0) {
      best = length(path) - 1;
      best_x = solver.answer();
      error_ = found.error;
    }
    const bool is_far = freedom < std::max(kFewestSpare, kFarFromNoise * samples);
    const bool gains = found.score < (1.0 - 0.5 * standard_error) * to_beat;
    const bool nears_noise =
        score_.demands.is_missed(cost, std::llround(freedom)) && cost < 0.9 * cost_before;
    // Until the weight is small enough to matter, the score stands still.
    const bool is_early = length(path) <= 2 || freedom < kFewestSpare;
    idle = gains || nears_noise ? 0 : idle + 1;
    // The scores of a few samples scatter, so one rise does not end their path.
    if (idle > (is_early ? 5 : standard_error > 0.05 ? 1 : 0)) break;
    if (cost < kNearlyExactShare * score_.information.reference) break;
    const bool is_steep = found.score < 0.5 * to_beat && length(path) > 1;
    weight *= is_far && is_steep ? square(kPathRatio) : kPathRatio;
  }
  const bool is_between = best > 0 && best + 1 < length(path) && !score_.demands.states_noise();
  descent_.set_weight(is_between ? at_vertex(path[best - 1], path[best], path[best + 1])
                                 : path[best].weight);
  if (!best_x.allFinite()) return {};
  return best_x;
}

void WeightSearch::run(const Fit& flat, Fit& centre) {
  descent_.linearize(flat, true);
  const double largest = largest_useful_weight();
  descent_.run(centre, kMostPathRounds, kRoughGain, [&](double /*tolerance*/) {
    return follow_path(open_.weight > 0.0 ? std::min(largest, open_.weight / square(kPathRatio))
                                          : largest);
  });
}

}  // namespace sparseroot
