// Penalised least squares along a path of decreasing weights lam, by FISTA (Beck and Teboulle,
// 2009), which needs only products with B and B'. B z = data is the system linearised and scaled:
//   minimise |B z - data|^2 / 2 + lam P(z),   where the Prior supplies P and its proximal map.
// From the iterate z and the extrapolated point y, with Lipschitz estimate L and Nesterov's t:
//   z+ = prox_{lam P / L}(y - B' W (B y - data) / L)
//   t+ = (1 + sqrt(1 + 4 t^2)) / 2,   y+ = z+ + (t - 1) / t+ (z+ - z)
// W is the identity unless one singular value of B dominates. W then weighs that direction down,
// and a line search on the nonzeros restores it in each reported point (linalg/deflation.hpp).
//
// Unlike in the paper, L may also fall. It is lowered a little before each step, and raised by
// backtracking until it bounds the curvature d' B' W B d / d' d along d = z+ - y. Each weight gets
// a limited number of steps from the last iterate, and an adaptive prior is updated in between.
// follow() lowers lam geometrically and hands each point to a Path, which scores it and says when
// to stop. If the first weight proves about the best, the larger ones may be visited afterwards.
//
// The score needs the degrees of freedom of what the iteration has done, converged or not. They
// are measured as by Ramani, Blu and Unser (2008). A trajectory is one sequence (z, y) with its
// own copy of the prior. The leading trajectory runs on the data. Each Monte Carlo probe is a
// further trajectory that takes the same L and t on data + e, where the perturbation e has random
// signs and entries that are a fixed fraction of the root mean square residual. With m rows,
//   freedom = m * mean over the probes of e' B (z_probe - z) / e' e.
// Without probes, the degrees of freedom are taken to be the number of nonzeros.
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

  // A probe cannot see how the start depends on the data. Without probes, every nonzero counts as a
  // degree of freedom.
  Fista(Facts& facts, const Linearization& model, const Prior& prior, const Vector& start,
        bool uses_probes, bool deflates = true)
      : problem_(facts.problem),
        matrix_(model.matrix),
        deflation_(model.matrix, deflates),
        uses_probes_(uses_probes),
        takes_few_steps_(deflation_.is_well_conditioned() &&
                         (facts.has_expensive_columns() || !uses_probes)) {
    Iterate first{start, -model.data};
    if (!start.isZero(0.0)) first.f += matrix_.multiply(start);
    trajectories_.emplace_back(first, prior);
  }

  struct Point {
    Vector z;
    double cost, freedom;
  };

  // For a caller that chooses the weights. Returns one to begin with, or NaN if nothing can move.
  double begin() {
    const Vector gradient = gradient_at(trajectories_[0].current.f);
    return estimate_lipschitz(gradient) ? trajectories_[0].prior->weight_passing(gradient, 0.0)
                                        : std::nan("");
  }

  Point move_to(double weight) {
    if (uses_probes_) perturb_probes();
    if (cost_ < kInfinity) adapt();
    minimize(weight_ = weight, takes_few_steps_ ? kQuickProximalSteps : kMostProximalSteps);
    Iterate point = trajectories_[0].current;
    deflation_.restore(point.x, point.f);
    size_ = real((point.x.array() != 0.0).count());
    cost_ = point.f.squaredNorm();
    freedom_ = uses_probes_ ? measured_freedom() : size_;
    return {std::move(point.x), cost_, freedom_};
  }

  // Plain steps, without probes. In the iterate, x is z and f is B z - data.
  // They end early at one that lowers the cost by about `negligible` or less.
  const Iterate& advance(double weight, int steps, double negligible = 0.0) {
    minimize(weight, steps, negligible);
    return trajectories_[0].current;
  }
  void restart() { nesterov_t_ = 1.0; }
  void add_back(const Vector& residual) {
    trajectories_[0].current.f += residual;
    trajectories_[0].extrapolated.f += residual;
  }

  // Of the score, as a share of it.
  double standard_error() const { return std::sqrt(2.0 / std::max(2.0, equations_ - freedom_)); }

  void follow(Path& path) {
    const Vector gradient = gradient_at(trajectories_[0].current.f);
    if (!estimate_lipschitz(gradient)) return;
    // A plain step shows where the large entries lie. Its gradients overrate the strong directions.
    if (uses_probes_) perturb_probes();
    Prior& prior = *trajectories_[0].prior;
    const double entries = (uses_probes_ ? 1.0 : 0.1) * kFirstShare * equations_;
    weight_ = prior.weight_passing(gradient, entries);
    prior.foresee(gradient, weight_);
    for (auto probe = trajectories_.begin() + 1; probe != trajectories_.end(); ++probe)
      probe->prior->foresee(gradient_at(probe->current.f), weight_);
    weight_ = std::min(weight_, prior.weight_passing(gradient, entries));
    const double greatest = prior.weight_passing(gradient, 0.0);
    if (!deflation_.is_well_conditioned() && uses_probes_)
      weight_ = greatest * std::max(1.0 / square(deflation_.excess()), kLowestStart);
    if (!(weight_ > 0.0)) return;
    Fista from_above = *this;
    const bool goes_on = visit(path, 1.0);
    const double first_error = path.assessment.error;
    if (goes_on) descend(path, 0.0);
    // The best weight may be above the first. Entries enter far faster than they leave.
    if (!uses_probes_ || path.assessment.error < (1.0 - standard_error()) * first_error) return;
    const double first = std::exchange(from_above.weight_, greatest);
    from_above.descend(path, first);
  }

 private:
  // In each iterate, x is z and f is B z - data.
  struct Trajectory {
    Iterate current, extrapolated;
    std::unique_ptr<Prior> prior;
    Vector perturbation;  // of a probe's data

    Trajectory(const Iterate& start, const Prior& penalty)
        : current(start), extrapolated(start), prior(penalty.clone()) {}
    Trajectory(const Trajectory& other)
        : current(other.current),
          extrapolated(other.extrapolated),
          prior(other.prior->clone()),
          perturbation(other.perturbation) {}
  };

  // Moves to `factor` times the last weight. False if the path has nothing more to give.
  bool visit(Path& path, double factor) {
    const Point point = move_to(factor * weight_);
    return path.visit(point.z, point.cost, point.freedom);
  }

  bool estimate_lipschitz(const Vector& gradient) {
    lipschitz_ = deflation_.cost(matrix_.multiply(gradient)) / gradient.squaredNorm();
    return lipschitz_ > 0.0 && lipschitz_ < kInfinity;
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

  Vector gradient_at(const Vector& f) const {
    problem_.context().spend(10.0 * real(matrix_.columns.size()));
    return matrix_.multiply_transposed(deflation_.weigh(f));
  }

  // What the weight takes off an entry is more, the more the others make up for it.
  void adapt() {
    const double uncertainty = weight_ / (1.0 - std::min(size_ / equations_, kMostAbsorbed));
    for (Trajectory& trajectory : trajectories_)
      trajectory.prior->adapt(trajectory.current.x, uncertainty);
  }

  // One probe's estimate is the noisier the fewer the equations, which are then cheap.
  // Perturbations, and what they have caused, shrink with the residual.
  void perturb_probes() {
    const Index rows = trajectories_[0].current.f.size();
    const double size =
        kPerturbation * std::sqrt(deflation_.cost(trajectories_[0].current.f) / real(rows));
    while (length(trajectories_) <= std::min(ceil_div(kProbedRows, rows), kMostProbes)) {
      Trajectory trajectory = trajectories_[0];
      trajectory.perturbation = size * problem_.random.normal(rows).cwiseSign();
      trajectory.current.f -= trajectory.perturbation;
      trajectory.extrapolated.f -= trajectory.perturbation;
      trajectories_.push_back(trajectory);
    }
    for (auto probe = trajectories_.begin() + 1; probe != trajectories_.end(); ++probe) {
      const double ratio = size / std::abs(probe->perturbation[0]);
      const auto rescale = [ratio](Iterate& own, const Iterate& unperturbed) {
        own = {unperturbed.x + ratio * (own.x - unperturbed.x),
               unperturbed.f + ratio * (own.f - unperturbed.f)};
      };
      rescale(probe->current, trajectories_[0].current);
      rescale(probe->extrapolated, trajectories_[0].extrapolated);
      probe->perturbation *= ratio;
    }
  }

  // The trace of the fit's derivative by the data.
  double measured_freedom() const {
    double share = 0.0;
    for (auto probe = trajectories_.begin() + 1; probe != trajectories_.end(); ++probe)
      share += 1.0 + probe->perturbation.dot(probe->current.f - trajectories_[0].current.f) /
                         probe->perturbation.squaredNorm();
    return std::max(
        0.0, share * real(trajectories_[0].current.f.size()) / real(length(trajectories_) - 1));
  }

  Iterate proximal_step(const Trajectory& trajectory, const Vector& gradient, double weight) const {
    Iterate next{trajectory.extrapolated.x - gradient / lipschitz_, Vector()};
    trajectory.prior->prox(next.x, weight / lipschitz_);
    next.f = trajectory.current.f + matrix_.multiply(next.x - trajectory.current.x);
    return next;
  }

  // The step length follows the curvature that is met, by the main run or between it and a probe.
  void minimize(double weight, int steps, double negligible = 0.0) {
    // Only a slow descent needs its momentum kept.
    if (deflation_.is_well_conditioned()) nesterov_t_ = 1.0;
    for (int step = 0; step < steps; ++step) {
      Trajectory& main_run = trajectories_[0];
      const Vector gradient = gradient_at(main_run.extrapolated.f);
      lipschitz_ *= kLipschitzDecay;
      Iterate next, move;
      while (true) {
        next = proximal_step(main_run, gradient, weight);
        move = {next.x - main_run.extrapolated.x, next.f - main_run.extrapolated.f};
        const double curvature = deflation_.cost(move.f) / move.x.squaredNorm();
        if (!(curvature < kInfinity)) return;
        if (curvature <= lipschitz_) break;
        lipschitz_ = kLipschitzMargin * curvature;
      }
      const double momentum = next_momentum(nesterov_t_);
      const double change = lipschitz_ * (next.x - main_run.current.x).squaredNorm();
      double largest_curvature = lipschitz_;
      for (auto probe = trajectories_.begin() + 1; probe != trajectories_.end(); ++probe) {
        Iterate own = proximal_step(*probe, gradient_at(probe->extrapolated.f), weight);
        const double curvature = deflation_.cost(own.f - probe->extrapolated.f - move.f) /
                                 (own.x - probe->extrapolated.x - move.x).squaredNorm();
        if (curvature > largest_curvature && curvature < kInfinity) largest_curvature = curvature;
        accelerate(*probe, std::move(own), momentum);
      }
      accelerate(main_run, std::move(next), momentum);
      lipschitz_ = std::min(largest_curvature, 2.0 * lipschitz_);
      if (step >= 2 && change < negligible) return;
      if (step >= 5 && deflation_.is_well_conditioned() &&
          change < square((takes_few_steps_ ? 1.0 : 0.3) * kSettledStep) *
                       deflation_.cost(main_run.current.f))
        return;
    }
  }

  static void accelerate(Trajectory& trajectory, Iterate next, double momentum) {
    trajectory.extrapolated = {next.x + momentum * (next.x - trajectory.current.x),
                               next.f + momentum * (next.f - trajectory.current.f)};
    trajectory.current = std::move(next);
  }

  Problem& problem_;
  const ScaledJacobian& matrix_;
  Deflation deflation_;
  std::vector<Trajectory> trajectories_;  // the main run, and then its probes
  bool uses_probes_;
  bool takes_few_steps_;  // steps are expensive, and few will do
  double lipschitz_ = 0.0;
  double nesterov_t_ = 1.0;
  double equations_ = real(problem_.informative_equations);
  // Of the latest point.
  double weight_ = 0.0;
  double cost_ = kInfinity;
  double size_ = 0.0;
  double freedom_ = 0.0;
};

}  // namespace sparseroot
