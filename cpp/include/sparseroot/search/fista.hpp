// A shrinkage path under any prior, by accelerated proximal steps (FISTA; Beck and Teboulle, 2009),
// which need only products. Twins that run on slightly perturbed data measure the degrees of
// freedom of whatever the iteration has done, converged or not (Ramani, Blu and Unser, 2008).
#pragma once

#include "sparseroot/linalg/deflation.hpp"
#include "sparseroot/prior/prior.hpp"
#include "sparseroot/search/path.hpp"

namespace sparseroot {

// A probe's perturbation, as a share of the noise. It is large enough to see a fit's jumps (Ye,
// 1998).
inline constexpr double kPerturbation = 0.3;
// The products that a path with one probe takes.
inline constexpr double kFistaProducts = 600;
// The first weight lets through as many entries as this share of the equations.
inline constexpr double kFirstShare = 0.3;
// Where strong directions inflate the greatest weight, the path starts at no less than this share
// of it.
inline constexpr double kLowestStart = 0.01;
// If halving the weight leaves more than this share of the cost, the weight has stopped mattering.
inline constexpr double kPlateauShare = 0.85;
// The equations that all probes cover together, which makes the score accurate to about a tenth.
inline constexpr Index kProbedRows = 600;
// Each probe costs as much as the path itself.
inline constexpr Index kMostProbes = 4;
// The steps at one weight. The next weight carries on from there.
inline constexpr int kMostProximalSteps = 25;
// The steps at one weight on a well-conditioned system, which needs fewer than others.
inline constexpr int kQuickProximalSteps = 15;
// A step that is this small beside the residual ends the steps at a weight.
inline constexpr double kSettledStep = 0.05;
// Each step lowers the Lipschitz estimate, as a sparse step meets less than the full curvature.
inline constexpr double kLipschitzDecay = 0.95;
// After a failed step, the estimate exceeds the curvature that was met by this factor, to spare
// retries.
inline constexpr double kLipschitzMargin = 1.2;

// The model's columns must have a mean squared length of about 1.
class Fista {
 public:
  static double work(Facts& facts) { return kFistaProducts * facts.product_work(); }

  // A twin cannot see how the start depends on the data. Without twins, every nonzero counts as a
  // degree of freedom.
  Fista(Facts& facts, const Linearization& model, const Prior& prior, const Vector& start,
        bool uses_twins, bool deflates = true)
      : problem_(facts.problem),
        matrix_(model.matrix),
        deflation_(model.matrix, deflates),
        uses_twins_(uses_twins),
        is_hasty_(deflation_.is_well_conditioned() && (facts.has_dear_columns() || !uses_twins)) {
    Iterate first{start, -model.data};
    if (!start.isZero(0.0)) first.f += matrix_.multiply(start);
    lanes_.emplace_back(first, prior);
  }

  struct Point {
    Vector z;
    double cost, freedom;
  };

  // For a caller that chooses the weights. Returns one to begin with, or NaN if nothing can move.
  double begin() {
    const Vector slope = slope_at(lanes_[0].now.f);
    return measure_bend(slope) ? lanes_[0].prior->weight_passing(slope, 0.0) : std::nan("");
  }

  Point move_to(double weight) {
    if (uses_twins_) nudge_twins();
    if (cost_ < kInfinity) adapt();
    minimize(weight_ = weight, is_hasty_ ? kQuickProximalSteps : kMostProximalSteps);
    Iterate point = lanes_[0].now;
    deflation_.restore(point.x, point.f);
    size_ = real((point.x.array() != 0.0).count());
    cost_ = point.f.squaredNorm();
    freedom_ = uses_twins_ ? measured_freedom() : size_;
    return {std::move(point.x), cost_, freedom_};
  }

  // Plain steps, without twins. In the iterate, x is z and f is B z - data.
  // They end early at one that lowers the cost by about `negligible` or less.
  const Iterate& advance(double weight, int steps, double negligible = 0.0) {
    minimize(weight, steps, negligible);
    return lanes_[0].now;
  }
  void restart() { pace_ = 1.0; }
  void add_back(const Vector& residual) {
    lanes_[0].now.f += residual;
    lanes_[0].ahead.f += residual;
  }

  // Of the score, as a share of it.
  double standard_error() const { return std::sqrt(2.0 / std::max(2.0, equations_ - freedom_)); }

  void follow(Path& path) {
    const Vector slope = slope_at(lanes_[0].now.f);
    if (!measure_bend(slope)) return;
    // A plain step shows where the large entries lie. Its slopes overrate the strong directions.
    if (uses_twins_) nudge_twins();
    Prior& prior = *lanes_[0].prior;
    const double entries = (uses_twins_ ? 1.0 : 0.1) * kFirstShare * equations_;
    weight_ = prior.weight_passing(slope, entries);
    prior.foresee(slope, weight_);
    for (auto twin = lanes_.begin() + 1; twin != lanes_.end(); ++twin)
      twin->prior->foresee(slope_at(twin->now.f), weight_);
    weight_ = std::min(weight_, prior.weight_passing(slope, entries));
    const double greatest = prior.weight_passing(slope, 0.0);
    if (!deflation_.is_well_conditioned() && uses_twins_)
      weight_ = greatest * std::max(1.0 / square(deflation_.excess()), kLowestStart);
    if (!(weight_ > 0.0)) return;
    Fista from_above = *this;
    const bool goes_on = visit(path, 1.0);
    const double first_error = path.assessment.error;
    if (goes_on) descend(path, 0.0);
    // The best weight may be above the first. Entries enter far faster than they leave.
    if (!uses_twins_ || path.assessment.error < (1.0 - standard_error()) * first_error) return;
    const double first = std::exchange(from_above.weight_, greatest);
    from_above.descend(path, first);
  }

 private:
  // In each iterate, x is z and f is B z - data.
  struct Lane {
    Iterate now, ahead;
    std::unique_ptr<Prior> prior;
    Vector nudge;  // of a twin's data

    Lane(const Iterate& start, const Prior& belief)
        : now(start), ahead(start), prior(belief.clone()) {}
    Lane(const Lane& other)
        : now(other.now), ahead(other.ahead), prior(other.prior->clone()), nudge(other.nudge) {}
  };

  // Moves to `factor` times the last weight. False if the path has nothing more to give.
  bool visit(Path& path, double factor) {
    const Point point = move_to(factor * weight_);
    return path.visit(point.z, point.cost, point.freedom);
  }

  bool measure_bend(const Vector& slope) {
    bend_ = deflation_.cost(matrix_.multiply(slope)) / slope.squaredNorm();
    return bend_ > 0.0 && bend_ < kInfinity;
  }

  void descend(Path& path, double lowest) {
    for (int visits = 0; visits < kMostWeights && kWeightRatio * weight_ > lowest; ++visits) {
      const double cost = cost_, size = size_, error = path.assessment.error;
      if (!visit(path, kWeightRatio)) return;
      // A cost that follows the weight down, with no more entries, is that of a sparse root.
      if (path.is_nearly_exact(cost_) && cost_ < kWeightRatio * cost && size_ <= size) return;
      // Where the weight has stopped mattering, more steps only draw in noise.
      const bool gains = path.assessment.error < (1.0 - standard_error()) * error;
      if (lowest == 0.0 && cost_ > kPlateauShare * cost && !gains && path.is_enough()) return;
    }
  }

  Vector slope_at(const Vector& f) const {
    problem_.context().spend(10.0 * real(matrix_.columns.size()));
    return matrix_.multiply_transposed(deflation_.weigh(f));
  }

  // What the weight takes off an entry is more, the more the others make up for it.
  void adapt() {
    const double blur = weight_ / (1.0 - std::min(size_ / equations_, kMostAbsorbed));
    for (Lane& lane : lanes_) lane.prior->adapt(lane.now.x, blur);
  }

  // One twin's estimate is the noisier the fewer the equations, which are then cheap. Nudges, and
  // what they have caused, shrink with the residual.
  void nudge_twins() {
    const Index rows = lanes_[0].now.f.size();
    const double size = kPerturbation * std::sqrt(deflation_.cost(lanes_[0].now.f) / real(rows));
    while (length(lanes_) <= std::min(ceil_div(kProbedRows, rows), kMostProbes)) {
      Lane lane = lanes_[0];
      lane.nudge = size * problem_.random.normal(rows).cwiseSign();
      lane.now.f -= lane.nudge;
      lane.ahead.f -= lane.nudge;
      lanes_.push_back(lane);
    }
    for (auto twin = lanes_.begin() + 1; twin != lanes_.end(); ++twin) {
      const double kept = size / std::abs(twin->nudge[0]);
      const auto draw_in = [kept](Iterate& own, const Iterate& leading) {
        own = {leading.x + kept * (own.x - leading.x), leading.f + kept * (own.f - leading.f)};
      };
      draw_in(twin->now, lanes_[0].now);
      draw_in(twin->ahead, lanes_[0].ahead);
      twin->nudge *= kept;
    }
  }

  // The trace of the fit's derivative by the data.
  double measured_freedom() const {
    double share = 0.0;
    for (auto twin = lanes_.begin() + 1; twin != lanes_.end(); ++twin)
      share += 1.0 + twin->nudge.dot(twin->now.f - lanes_[0].now.f) / twin->nudge.squaredNorm();
    return std::max(0.0, share * real(lanes_[0].now.f.size()) / real(length(lanes_) - 1));
  }

  Iterate step_from(const Lane& lane, const Vector& slope, double weight) const {
    Iterate next{lane.ahead.x - slope / bend_, Vector()};
    lane.prior->shrink(next.x, weight / bend_);
    next.f = lane.now.f + matrix_.multiply(next.x - lane.now.x);
    return next;
  }

  // The step length follows the curvature that is met, by the leader or between it and a twin.
  void minimize(double weight, int steps, double negligible = 0.0) {
    // Only a slow descent needs its momentum kept.
    if (deflation_.is_well_conditioned()) pace_ = 1.0;
    for (int step = 0; step < steps; ++step) {
      Lane& leader = lanes_[0];
      const Vector slope = slope_at(leader.ahead.f);
      bend_ *= kLipschitzDecay;
      Iterate next, move;
      while (true) {
        next = step_from(leader, slope, weight);
        move = {next.x - leader.ahead.x, next.f - leader.ahead.f};
        const double bend = deflation_.cost(move.f) / move.x.squaredNorm();
        if (!(bend < kInfinity)) return;
        if (bend <= bend_) break;
        bend_ = kLipschitzMargin * bend;
      }
      const double momentum = next_momentum(pace_);
      const double change = bend_ * (next.x - leader.now.x).squaredNorm();
      double steepest = bend_;
      for (auto twin = lanes_.begin() + 1; twin != lanes_.end(); ++twin) {
        Iterate own = step_from(*twin, slope_at(twin->ahead.f), weight);
        const double bend = deflation_.cost(own.f - twin->ahead.f - move.f) /
                            (own.x - twin->ahead.x - move.x).squaredNorm();
        if (bend > steepest && bend < kInfinity) steepest = bend;
        accelerate(*twin, std::move(own), momentum);
      }
      accelerate(leader, std::move(next), momentum);
      bend_ = std::min(steepest, 2.0 * bend_);
      if (step >= 2 && change < negligible) return;
      if (step >= 5 && deflation_.is_well_conditioned() &&
          change < square((is_hasty_ ? 1.0 : 0.3) * kSettledStep) * deflation_.cost(leader.now.f))
        return;
    }
  }

  static void accelerate(Lane& lane, Iterate next, double momentum) {
    lane.ahead = {next.x + momentum * (next.x - lane.now.x),
                  next.f + momentum * (next.f - lane.now.f)};
    lane.now = std::move(next);
  }

  Problem& problem_;
  const ScaledJacobian& matrix_;
  Deflation deflation_;
  std::vector<Lane> lanes_;  // the leader, and then its twins
  bool uses_twins_;
  bool is_hasty_;  // steps are dear, and few will do
  double bend_ = 0.0;
  double pace_ = 1.0;
  double equations_ = real(problem_.informative_equations);
  // Of the latest point.
  double weight_ = 0.0;
  double cost_ = kInfinity;
  double size_ = 0.0;
  double freedom_ = 0.0;
};

}  // namespace sparseroot
