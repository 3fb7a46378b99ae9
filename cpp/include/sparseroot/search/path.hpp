// Chooses the penalty's weight along a shrinkage path, whichever solver traces it. The solver calls
// visit() with each point z, its cost and its degrees of freedom, from large weights to small.
// Each point gets the estimated prediction error of select/score.hpp, which is essentially
//   error = (cost / m) / (1 - freedom / m)^2   for m samples.
// The best point has the lowest error. The score, which penalises a cost above the caller's noise,
// decides between a point within that noise and one outside it. Near ties go to the closer fit
// while the cost still falls quickly and over half of the samples are used up.
//
// The path ends at an exact fit, when the work runs out, when the degrees of freedom approach the
// samples or the rank, or at a point within the caller's noise that is clearly past the best:
//   error > (1 + margin) best error,   margin = min(c1, c2 / sqrt(m - freedom)),
// with several more degrees of freedom, or else with over twice as many after a few points without
// gain. The best point is evaluated on f itself and offered to the referee as a shrunk fit, at the
// end and at intervals before it. Exact fits are left for a refit to thin and offer.
#pragma once

#include "sparseroot/search/assignment.hpp"

namespace sparseroot {

// After a rise by this share, the error does not come down again.
inline constexpr double kPastBest = 0.3;
// After a rise of this many standard errors, the error does not come down again.
inline constexpr double kPastBestErrors = 3;
// The columns that a path goes beyond its best point, since the first few may explain nothing.
inline constexpr Index kPathMargin = 8;
// The most degrees of freedom, as a share of the samples. The rest are needed to judge the fit.
inline constexpr double kMostAbsorbed = 0.9;
// The ratio of one weight of a path to the last. It can be coarse, as the error is flat at its
// minimum.
inline constexpr double kWeightRatio = 0.5;
// At that ratio, these weights span nine orders of magnitude.
inline constexpr int kMostWeights = 30;

class Path {
 public:
  // `effects` are those of the groups that were chosen beforehand, and are not shrunk.
  Path(Assignment& task, const Linearization& model, const Vector& effects)
      : task_(task), model_(model), effects_(effects) {}

  // Of the best point.
  Vector z;
  Assessment assessment;

  // False once the path has nothing more to give.
  bool visit(const Vector& point, double cost, double freedom) {
    const Index size = (point.array() != 0.0).count();
    const Complexity complexity{size, freedom, effects_, effects_.size() > 0 ? kChoiceOfFit : 0.0};
    const Assessment found = score_(cost, complexity);
    const bool is_overdispersed =
        score_.demands.has_likelihood && !task_.problem.verdict.likelihood()->has_classes() &&
        cost > chi_squared_limit(score_.information.samples - size) / kFairShare;
    const bool is_enough = !score_.demands.is_missed(cost, size) && !is_overdispersed;
    // Among those within the caller's noise, the error decides.
    const double spare = std::max(1.0, real(score_.information.samples) - freedom);
    // While the cost falls with the weight, no noise has been met, and a tie goes to the closer
    // fit.
    const bool is_closing = cost < kWeightRatio * cost_ && score_.absorbed(complexity) > 0.5;
    const double benefit = is_closing ? 1.0 + std::sqrt(2.0 / spare) : 1.0;
    const bool is_best = is_enough == is_enough_ ? found.error < benefit * assessment.error
                                                 : found.score < assessment.score;
    if (is_best) {
      if (is_exact(task_.objective, cost)) offer_best();
      z = point;
      assessment = found;
      complexity_ = complexity;
      cost_ = cost;
      is_enough_ = is_enough;
      is_offered_ = false;
    } else if (is_enough && !std::exchange(was_enough_, true) && !is_enough_) {
      offer(point, complexity);
    }
    if (task_.problem.context().work() > next_offer_) offer_best();
    const double margin = std::min(kPastBest, kPastBestErrors / std::sqrt(spare));
    const double beyond = freedom - complexity_.freedom - real(kPathMargin);
    since_best_ = is_best ? 0 : since_best_ + 1;
    const bool is_past_best =
        found.error > (1.0 + margin) * assessment.error
            ? beyond > 0.0
            : real(since_best_) > 2.0 && beyond > complexity_.freedom + real(kPathMargin);
    const double most = is_enough ? kMostAbsorbed : 1.0;
    const double rank = real(score_.information.rank);
    return !(is_past_best && is_enough) && freedom < most * rank + kPathMargin &&
           freedom < most * real(score_.information.samples) && !task_.is_spent() &&
           !is_exact(task_.objective, cost);
  }

  bool is_enough() const { return is_enough_; }
  bool is_nearly_exact(double cost) const {
    return cost < kNearlyExactShare * task_.objective.reference();
  }

  // For another solver of the same problem.
  void begin_again() {
    offer_best();
    earlier_ = {z, assessment};
    assessment = {};
    is_enough_ = was_enough_ = false;
  }

  // Adds to the choice that each point is offered with from now on.
  void set_surcharge(double choice) {
    if (std::exchange(surcharge_, choice) != choice) is_offered_ = false;
  }

  // Offers the best point of all solvers, and leaves it in z.
  void finish() {
    offer_best();
    if (earlier_.second.score < assessment.score) std::tie(z, assessment) = earlier_;
  }

 private:
  void offer_best() {
    if (z.size() > 0 && !std::exchange(is_offered_, true)) offer(z, complexity_);
    next_offer_ = task_.problem.context().work() + 0.5 * task_.facts.routine_work();
  }

  void offer(const Vector& point, Complexity complexity) {
    complexity.choice += surcharge_;
    Fit fit = task_.objective.fit_at(model_.x(point));
    if (fit.cost == kInfinity) return;
    const Entry* best = task_.referee.best();
    if (best == nullptr || score_(fit.cost, complexity).score < best->score)
      task_.objective.report(fit);
    // A root is for a refit to thin and offer.
    const double reference = task_.objective.reference();
    if (task_.unknowns.chosen_groups(fit.x) == 0 || is_exact(task_.objective, fit.cost)) return;
    Candidate candidate = describe(task_.objective, std::move(fit), Form::kShrunk, complexity);
    candidate.cancels = point.squaredNorm() > kCancellation * reference;
    task_.offer(std::move(candidate));
  }

  Assignment& task_;
  const Linearization& model_;
  const Vector& effects_;
  const Score& score_ = task_.score();
  Complexity complexity_;
  double cost_ = 0.0;
  double surcharge_ = 0.0;
  std::pair<Vector, Assessment> earlier_;
  bool is_enough_ = false;  // the best point is within the caller's noise
  bool was_enough_ = false;
  Index since_best_ = 0;
  bool is_offered_ = true;
  double next_offer_ = task_.problem.context().work() + 0.5 * task_.facts.routine_work();
};

}  // namespace sparseroot
