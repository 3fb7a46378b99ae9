#include "search/path.hpp"

namespace sparseroot {

namespace {

// After a rise by this share, the error does not come down again.
constexpr double kPastBest = 0.3;
// After a rise of this many standard errors, the error does not come down again.
constexpr double kPastBestErrors = 3;
// The columns that a path goes beyond its best point, since the first few may explain nothing.
constexpr Index kPathMargin = 8;

}  // namespace

bool Path::visit(const Vector& point, double cost, double freedom) {
  const Index size = (point.array() != 0.0).count();
  const Complexity complexity{size, freedom, effects_, effects_.size() > 0 ? kChoiceOfFit : 0.0};
  const Assessment found = score_(cost, complexity);
  const bool is_overdispersed =
      score_.requirements.has_likelihood &&
      task_.problem.verdict.likelihood()->may_be_overdispersed() &&
      cost > chi_squared_limit(score_.information.samples - size) / kFairShare;
  const bool is_enough = !score_.requirements.is_missed(cost, size) && !is_overdispersed;
  // Among the points within the caller's noise level, the error decides.
  const double spare = std::max(1.0, real(score_.information.samples) - freedom);
  // While the cost falls in step with the weight, the fit has not reached the noise, so a tie goes
  // to the closer fit.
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

void Path::begin_again() {
  offer_best();
  earlier_ = {z, assessment};
  assessment = {};
  is_enough_ = was_enough_ = false;
}

void Path::finish() {
  offer_best();
  if (earlier_.second.score < assessment.score) std::tie(z, assessment) = earlier_;
}

void Path::offer_best() {
  if (z.size() > 0 && !std::exchange(is_offered_, true)) offer(z, complexity_);
  next_offer_ = task_.problem.context().work() + 0.5 * task_.facts.routine_work();
}

void Path::offer(const Vector& point, Complexity complexity) {
  complexity.choice += surcharge_;
  Fit fit = task_.objective.fit_at(model_.x(point));
  if (fit.cost == kInfinity) return;
  const Entry* best = task_.referee.best();
  if (best == nullptr || score_(fit.cost, complexity).score < best->score)
    task_.objective.report(fit);
  // An exact fit is left to the refit, which prunes and offers it.
  if (task_.unknowns.chosen_groups(fit.x) == 0 || is_exact(task_.objective, fit.cost)) return;
  task_.offer(
      describe(task_.objective, std::move(fit), Form::kShrunk, complexity, point.squaredNorm()));
}

}  // namespace sparseroot
