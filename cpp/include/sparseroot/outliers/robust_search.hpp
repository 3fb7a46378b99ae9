// Outliers beside a dense signal: reweight, flag, refit on the other equations, and review.
#pragma once

#include "sparseroot/fit/exact_equations.hpp"
#include "sparseroot/fit/least_squares.hpp"
#include "sparseroot/outliers/audit.hpp"
#include "sparseroot/outliers/review.hpp"
#include "sparseroot/outliers/reweighting.hpp"

namespace sparseroot {

struct RobustFit {
  Fit fit;  // its outliers cancel the flagged equations
  Rest rest = Rest::kNowhere;
  double improbability = kInfinity;  // minus twice the log-likelihood, to compare fits by
  bool has_independent_columns = false;
};

class RobustSearch {
 public:
  explicit RobustSearch(const Objective& objective)
      : outer_(objective), problem_(objective.problem()), objective_(objective) {}

  bool is_sparse() { return solver_.model().sparse_factors() != nullptr; }

  RobustFit run(Fit fit, bool severe) {
    fit.x.tail(problem_.equations()).setZero();
    fit.support = index_range(problem_.unknowns.signal);
    objective_.evaluate(fit);
    if (!fit.f.allFinite()) return {fit};
    meters_.audited.clear();
    audits_ = 0;
    meters_.take_readings(objective_, fit);
    Flags flags = Reweighting(solver_.steps(), meters_).run(fit, severe);
    review_before_moving(fit, flags);
    return settle(fit, flags);
  }

 private:
  static constexpr int kMostReviews = 3;
  static constexpr int kMostAudits = 4;  // an audit and a review can disagree for ever

  RobustFit settle(Fit& fit, Flags& flags) {
    Rest rest = refit(fit, flags);
    for (int round = 0; round < kMostReviews && review(fit.f, flags); ++round)
      rest = refit(fit, flags);
    Fit answer = fit;
    meet_exact_equations(objective_, solver_.model(), answer, rest != Rest::kNowhere);
    answer.x.tail(flags.size()) = flags.select(answer.f, 0.0);
    return {outer_.fit_at(answer.x), rest, improbability(fit.f, flags),
            problem_.independent_columns.has_value()};
  }

  void leave_out(Flags& flags, Fit& fit) {
    flags = meters_.pooled(flags.cast<double>()).array() > 0.0;
    weights_ = meters_.weights(meters_.sound_variances());
    objective_.set_weights(flags.select(0.0, weights_));
    fit.cost = objective_.cost(fit.f);
  }

  // True if a flag has changed.
  bool review(const Vector& residual, Flags& flags) {
    LinearModel& model = solver_.model();
    if (!model.is_undamped() && !model.factor(Vector::Zero(model.size()))) return false;
    const Flags before = flags;
    Review(model, meters_, weights_, residual, flags).run(problem_.context());
    // An audit is wasted while many flags still change.
    const bool is_calm = (flags != before).count() <= std::max<Index>(10, flags.count() / 50);
    if (is_calm && meters_.spread.is_exact && meters_.redundancy_with_all.size() > 0 &&
        audits_++ < kMostAudits)
      Audit(model, meters_, weights_, residual).run(flags, flags != before);
    flags = meters_.pooled(flags.cast<double>()).array() > 0.0;
    return (flags != before).any();
  }

  // If all who witness an unknown were left out, a refit would let it drift.
  void review_before_moving(Fit& fit, Flags& flags) {
    GaussNewton& steps = solver_.steps();
    if (!flags.any()) return;
    Jacobian& jacobian = problem_.evaluator.linearize(fit.x, fit.support);
    Flags none = Flags::Constant(flags.size(), false);
    leave_out(none, fit);
    if (!steps.prepare(jacobian, fit)) return;
    meters_.redundancy_with_all = spread_of(problem_.context(), solver_.model()).redundancy;
    for (int round = 0; round < kMostReviews + 1; ++round) {
      leave_out(flags, fit);
      if (!steps.prepare(jacobian, fit)) return;
      if (review(steps.modelled(fit), flags)) continue;
      steps.natural_step(fit, 0);
      return;
    }
  }

  Rest refit(Fit& fit, Flags& flags) {
    leave_out(flags, fit);
    problem_.independent_columns.reset();
    const Rest rest = solver_.run(fit, false);
    const Index spare = problem_.informative_equations - flags.count() - fit.size();
    meters_.set_noise(safe_norm(flags.select(0.0, fit.f)) /
                      std::sqrt(real(std::max<Index>(spare, 1))));
    return rest;
  }

  double improbability(const Vector& f, const Flags& flags) const {
    const Eigen::ArrayXd variances = meters_.sound_variances();
    const Eigen::ArrayXd squares = f.array().square();
    const double fitted = real(problem_.unknowns.signal) * variances.log().mean();
    return flags
               .select((squares + variances).log() + tuned::kPriceOfAFlag,
                       variances.log() + squares / variances)
               .sum() -
           fitted;
  }

  const Objective& outer_;
  Problem& problem_;
  Objective objective_;
  LeastSquares solver_{objective_};
  Meters meters_{problem_};
  Vector weights_;
  int audits_ = 0;
};

}  // namespace sparseroot
