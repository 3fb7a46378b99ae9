#include "outliers/robust_search.hpp"

#include "core/thresholds.hpp"
#include "outliers/audit.hpp"
#include "outliers/review.hpp"
#include "outliers/reweighting.hpp"
#include "outliers/robust_descent.hpp"
#include "support/exact_equations.hpp"
#include "support/support.hpp"

namespace sparseroot {

namespace {

// What a flagged equation costs when fits are compared, in twice the log-likelihood.
constexpr double kPriceOfAFlag = 8;

}  // namespace

Fit without_flags(const Objective& objective, Fit fit) {
  fit.x.tail(objective.problem().equations()).setZero();
  fit.support = index_range(objective.unknowns().signal);
  objective.evaluate(fit);
  return fit;
}

RobustFit RobustSearch::run(Fit fit, bool severe) {
  if (!begin(fit)) return {fit};
  Flags flags = RobustDescent(solver_.steps(), measurements_, severe).run(fit);
  review_before_moving(fit, flags);
  return settle(fit, flags);
}

RobustFit RobustSearch::finish(Fit fit, Flags flags) {
  if (!begin(fit)) return {fit};
  measurements_.size_terms(problem_.evaluator.linearize(fit.x, fit.support), fit);
  measurements_.set_noise(noise_by_median(fit.f(measurements_.measured).cwiseAbs()));
  if (flags.size() == 0) {
    flags = Flags::Constant(fit.f.size(), false);
    const Vector limits = kLeastSurprise * measurements_.sound_variances();
    for (const Index i : measurements_.measured) flags[i] = square(fit.f[i]) > limits[i];
  }
  return settle(fit, flags);
}

bool RobustSearch::begin(Fit& fit) {
  fit = without_flags(objective_, std::move(fit));
  measurements_.audited.clear();
  audits_ = 0;
  if (fit.f.allFinite()) measurements_.take_readings(objective_, fit);
  return fit.f.allFinite();
}

RobustFit RobustSearch::settle(Fit& fit, Flags& flags) {
  Termination termination = refit(fit, flags);
  for (int round = 0; round < kMostReviews && review(fit.f, flags); ++round)
    termination = refit(fit, flags);
  Flags rivals = termination == Termination::kRoot || !measurements_.is_above_rounding()
                     ? exchanged(flags)
                     : Flags();
  Fit answer = fit;
  meet_exact_equations(objective_, solver_.model(), answer,
                       termination != Termination::kUnfinished);
  answer.x.tail(flags.size()) = flags.select(answer.f, 0.0);
  return {outer_.fit_at(answer.x), termination, deviance(fit.f, flags),
          problem_.independent_columns.has_value(), std::move(rivals)};
}

// Without noise, a linear model is too inexact for an audit. The equations that the flags have left
// unchecked may then be the wrong ones, so they swap places with their flagged neighbours.
Flags RobustSearch::exchanged(const Flags& flags) {
  if (!measurements_.spread.is_exact || measurements_.redundancy_with_all.size() == 0) return {};
  Flags other = flags;
  for (const Index i : measurements_.measured) {
    if (flags[i] || !(measurements_.spread.redundancy[i] <
                      kUncheckedRedundancy * measurements_.redundancy_with_all[i]))
      continue;
    for (const Index k : Covariances(solver_.model()).neighbours(i, weights_))
      other[k] = other[k] && !flags[k];
    other[i] = true;
  }
  return (other != flags).any() ? other : Flags();
}

void RobustSearch::leave_out(Flags& flags, Fit& fit) {
  flags = measurements_.pooled(flags.cast<double>()).array() > 0.0;
  weights_ = measurements_.weights(measurements_.sound_variances());
  objective_.set_weights(flags.select(0.0, weights_));
  fit.cost = objective_.cost(fit.f);
}

// True if a flag has changed.
bool RobustSearch::review(const Vector& residual, Flags& flags) {
  LinearModel& model = solver_.model();
  if (!model.is_undamped() && !model.factor(Vector::Zero(model.size()))) return false;
  const Flags before = flags;
  Review(model, measurements_, weights_, residual, flags).run(problem_.context());
  // An audit is wasted while many flags still change.
  const bool is_calm = (flags != before).count() <= std::max<Index>(10, flags.count() / 50);
  if (is_calm && measurements_.spread.is_exact && measurements_.redundancy_with_all.size() > 0 &&
      audits_++ < kMostAudits)
    Audit(model, measurements_, weights_, residual).run(flags, flags != before);
  flags = measurements_.pooled(flags.cast<double>()).array() > 0.0;
  return (flags != before).any();
}

// If all the equations that involve an unknown were left out, a refit would let it drift.
void RobustSearch::review_before_moving(Fit& fit, Flags& flags) {
  GaussNewton& steps = solver_.steps();
  if (!flags.any()) return;
  Jacobian& jacobian = problem_.evaluator.linearize(fit.x, fit.support);
  Flags none = Flags::Constant(flags.size(), false);
  leave_out(none, fit);
  if (!steps.prepare(jacobian, fit)) return;
  measurements_.redundancy_with_all = spread_of(problem_.context(), solver_.model()).redundancy;
  for (int round = 0; round < kMostReviews + 1; ++round) {
    leave_out(flags, fit);
    if (!steps.prepare(jacobian, fit)) return;
    if (review(steps.modelled(fit), flags)) continue;
    steps.natural_step(fit, 0);
    return;
  }
}

Termination RobustSearch::refit(Fit& fit, Flags& flags) {
  leave_out(flags, fit);
  problem_.independent_columns.reset();
  const Termination termination = solver_.run(fit, false);
  const Index spare = problem_.informative_equations - flags.count() - fit.size();
  measurements_.set_noise(safe_norm(flags.select(0.0, fit.f)) /
                          std::sqrt(real(std::max<Index>(spare, 1))));
  return termination;
}

double RobustSearch::deviance(const Vector& f, const Flags& flags) const {
  const Eigen::ArrayXd variances = measurements_.sound_variances();
  const Eigen::ArrayXd squares = f.array().square();
  const double fitted = real(problem_.unknowns.signal) * variances.log().mean();
  return flags
             .select((squares + variances).log() + kPriceOfAFlag,
                     variances.log() + squares / variances)
             .sum() -
         fitted;
}

}  // namespace sparseroot
