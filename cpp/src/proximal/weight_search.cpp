#include "proximal/weight_search.hpp"

#include "core/thresholds.hpp"

namespace sparseroot {

namespace {

// The ratio of one weight to the last. It can be coarse, as the error is flat at its minimum. With
// few samples the scores scatter, and each point is cheap, so the path is finer and more patient.
constexpr double kCoarseRatio = 0.4;
constexpr double kFineRatio = 0.65;
constexpr double kFewSamples = 1000;
constexpr int kMostPathWeights = 60;
// Each weight is solved to this tolerance, or for this many steps beyond the minimum. The next
// weight starts from the result.
constexpr double kPathTolerance = 0.03;
constexpr int kMostCoarseSteps = 16;
constexpr int kMostPatientSteps = 60;
// The rounds of a nonlinear system, which end once one gains less than this share.
constexpr int kMostPathRounds = 12;
constexpr double kRoughGain = 0.03;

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
  const bool is_fine = samples < kFewSamples;
  const double ratio = is_fine ? kFineRatio : kCoarseRatio;
  std::vector<PathPoint> path;
  Index best = 0;
  Vector best_x;
  double cost = kInfinity;
  for (int idle = 0; length(path) < kMostPathWeights;) {
    descent_.set_weight(weight);
    ProximalSolver& solver = descent_.solver();
    solver.start_probes();
    const double to_beat = path.empty() ? kInfinity : path[best].score;
    const double cost_before = cost;
    double freedom = 0.0;
    Assessment found;
    const auto steps_and_assess = [&](int least, int most) {
      const bool has_converged = descent_.iterate(kPathTolerance, least, most);
      cost = solver.residual().squaredNorm();
      freedom = solver.freedom() + real(descent_.equations_met());
      // Every point is charged for selection, even one with no nonzeros.
      found =
          score_(cost, {std::max<Index>(std::llround(freedom), score_.free_count() + 1), freedom});
      return has_converged;
    };
    // Where the score falls steeply, a rough point will do.
    const int least = solver.least_probe_steps();
    const bool is_settled = steps_and_assess(least, least);
    const bool is_steep = found.score < 0.5 * to_beat;
    if (!is_settled && (!is_steep || is_fine))
      steps_and_assess(0, is_fine ? kMostPatientSteps : kMostCoarseSteps);
    const double standard_error = relative_standard_error(samples, freedom);
    path.push_back({weight, found.score});
    if (found.score < to_beat || best_x.size() == 0) {
      best = length(path) - 1;
      best_x = solver.answer();
      error_ = found.error;
    }
    const bool gains = found.score < (1.0 - 0.5 * standard_error) * to_beat;
    const bool nears_noise =
        score_.requirements.is_missed(cost, std::llround(freedom)) && cost < 0.9 * cost_before;
    // Until the weight is small enough to matter, the score stands still.
    const bool is_early = length(path) <= 2 || freedom < kFewestSpare;
    idle = gains || nears_noise ? 0 : idle + 1;
    const bool is_over = idle > (is_early ? 8 : is_fine ? 2 : 0);
    // On exact data the cost would go on falling with the weight.
    has_met_noise_ = is_over && cost > std::sqrt(ratio) * cost_before;
    if (is_over) break;
    is_cut_short_ = cost < least_share_ * score_.information.reference;
    if (is_cut_short_) break;
    const bool is_far = freedom < (is_steep ? 0.05 : 0.001) * samples;
    weight *= is_far && !is_fine ? square(ratio) : ratio;
  }
  const bool is_between =
      best > 0 && best + 1 < length(path) && !score_.requirements.states_noise();
  descent_.set_weight(is_between ? at_vertex(path[best - 1], path[best], path[best + 1])
                                 : path[best].weight);
  if (!best_x.allFinite()) return {};
  return best_x;
}

void WeightSearch::run(Fit flat, Fit& centre) {
  descent_.linearize(flat, true);
  largest_ = largest_useful_weight();
  flat = {};
  follow_paths(centre);
}

void WeightSearch::resume(Fit& centre) {
  if (!is_cut_short_) return;
  least_share_ = kExactShare;
  follow_paths(centre);
}

void WeightSearch::follow_paths(Fit& centre) {
  descent_.run(
      centre, kMostPathRounds, [] { return kRoughGain; },
      [&](double /*tolerance*/) {
        const double above_last = open_.weight / square(kCoarseRatio);
        return follow_path(above_last > 0.0 ? std::min(largest_, above_last) : largest_);
      });
}

}  // namespace sparseroot
