// The minimum of the objective near a start, over all of a fit's support: Levenberg-Marquardt in a
// trust region, with a second-order correction that follows curved valleys.
#pragma once

#include "sparseroot/fit/bounded_step.hpp"
#include "sparseroot/fit/exact_zeros.hpp"
#include "sparseroot/linalg/spread.hpp"

namespace sparseroot {

// Where a descent came to rest.
enum class Rest : std::uint8_t {
  kRoot,
  kMinimum,
  kFlatMinimum,  // some unknowns have no effect there, alone or together
  kNowhere,      // short of a minimum
};

class LeastSquares {
 public:
  explicit LeastSquares(Objective& objective)
      : objective_(objective), problem_(objective.problem()), model_(problem_.context()) {}

  // A patient run goes on for as long as it descends; the others give up when that is slow.
  Rest run(Fit& fit, bool patient) {
    metric_.resize(0);
    extent_ = fit.x.cwiseAbs();
    Rest rest = descend(fit, patient);
    if (rest == Rest::kNowhere && is_stuck_ && problem_.evaluator.use_careful_derivatives(true)) {
      rest = descend(fit, patient);
      problem_.evaluator.use_careful_derivatives(false);
    }
    return rest;
  }

  // The unknowns that had an effect at the latest rest, and whether more have had one at any time.
  Index live_columns() const { return live_columns_; }
  bool has_had_more_columns_than(Index count) const {
    return (had_effect_.array() > 0.0).count() > count;
  }
  LinearModel& model() { return model_; }

 private:
  static constexpr int kStepsBetweenChecks = 12;

  Rest descend(Fit& fit, bool patient) {
    const double tol = std::max(problem_.verdict.tol(), 4.0 * kEpsilon);
    double checkpoint = fit.cost;
    double cost_worth_asking = 1e-20 * fit.cost;
    const int most_steps = patient || !problem_.offers().dear_jacobian ? 1000 : 50;
    radius_ = 0.0;
    is_stuck_ = false;
    for (int taken = 1; taken <= most_steps && (patient || !problem_.is_out_of_calls()); ++taken) {
      Vector full;
      if (!linearize(fit) || !bounded_step(model_, problem_.unknowns, fit, 0.0 * metric_, full))
        break;
      pivot_ = model_.smallest_pivot();
      const double expected = decrease(full);
      const Vector values =
          problem_.unknowns.moduli(fit.x)(fit.support).cwiseProduct(model_.lengths());
      const double rounding = problem_.offers().precision * values.norm();
      const double lost =
          8.0 * rounding * (8.0 * rounding + std::sqrt(fit.cost / real(fit.f.size())));
      const bool is_still = (full.array().abs() <= tol * values.array()).all();
      if (is_still || fit.cost <= cost_worth_asking) {
        cost_worth_asking = 1e-10 * fit.cost;
        if (!problem_.verdict.noise_given() && is_root(fit)) return Rest::kRoot;
      }
      if (std::abs(expected) <= std::max(1e-3 * tol * fit.cost, lost)) return judge(fit, true);
      // So close to a minimum, a step fails only by the errors of the derivatives.
      const bool is_close = std::abs(expected) <= std::max(1e-9 * fit.cost, 1e2 * lost);
      if (!step(fit, full, is_close)) {
        is_stuck_ = true;
        return judge(fit, is_close);
      }
      objective_.report(fit);
      if (taken % kStepsBetweenChecks != 0) continue;
      const double left = fit.cost / std::exchange(checkpoint, fit.cost);
      if (left > (patient ? 1.0 - 1e-9 : 0.98)) return judge(fit, is_close);
    }
    return is_root(fit) ? Rest::kRoot : Rest::kNowhere;
  }

  bool linearize(const Fit& fit) {
    if (fit.cost == kInfinity) return false;
    Jacobian& jacobian = problem_.evaluator.linearize(fit.x, fit.support);
    const IndexList* names = problem_.offers().constant_jacobian ? &fit.support : nullptr;
    const Index paired = count_below(fit.support, problem_.unknowns.paired);
    if (!model_.build(jacobian, objective_.weights(), fit.f, paired, names)) return false;
    const Vector& lengths = model_.lengths();
    metric_ = metric_.size() == 0 ? lengths : metric_.cwiseMax(lengths).eval();
    if (had_effect_.size() != lengths.size()) had_effect_ = lengths;
    had_effect_ = had_effect_.cwiseMax(lengths);
    const Vector& given = problem_.options.step_scale;
    stretch_ = (given.size() == fit.size() ? given : metric_).cwiseProduct(model_.scales());
    const double largest = fit.x(fit.support).cwiseProduct(lengths).cwiseAbs().maxCoeff();
    extent_(fit.support) = extent_(fit.support).cwiseMax(largest * model_.scales()).eval();
    return true;
  }

  double span(const Vector& step) const { return safe_norm(step.cwiseProduct(stretch_)); }

  double decrease(const Vector& step) const {
    return -2.0 * model_.gradient().dot(step) - model_.matrix().multiply(step).squaredNorm();
  }

  // One step that lowers the cost, or false if there is none.
  bool step(Fit& fit, const Vector& full, bool only_once) {
    const double size = span(fit.x(fit.support).cwiseProduct(model_.lengths()));
    if (radius_ == 0.0)
      radius_ = size > 0.0 && !problem_.offers().constant_jacobian ? size : kInfinity;
    for (int tries = 0; tries < (only_once ? 1 : 40); ++tries) {
      Vector step = full;
      if (span(full) > radius_ && !damp(fit, step)) return false;
      const double expected = decrease(step);
      Fit trial = moved(objective_, model_, fit, step);
      if (trial.x == fit.x) return false;
      if (fit.cost - trial.cost < 0.5 * expected && !only_once) correct(fit, step, trial);
      const double ratio = expected > 0.0 ? (fit.cost - trial.cost) / expected : -1.0;
      if (ratio < 0.25) radius_ = (ratio < -1.0 ? 0.25 : 0.5) * std::min(radius_, span(step));
      if (ratio > 0.75) radius_ = std::max(radius_, 2.0 * span(step));
      if (ratio > 1e-4) {
        fit = std::move(trial);
        return true;
      }
      if (std::abs(expected) < 1e-14 * fit.cost && span(step) < 1e-3 * size) return false;
    }
    return false;
  }

  // Finds the damping that brings the step to about the radius, by Hebden's iteration.
  bool damp(const Fit& fit, Vector& step) {
    double low = 0.0;
    double high =
        safe_norm((stretch_.array() > 0.0).select(model_.gradient().cwiseQuotient(stretch_), 0.0)) /
        radius_;
    for (int round = 0; round < 12; ++round) {
      if (!(damping_ > low && damping_ < high))
        damping_ = std::max(1e-3 * high, std::sqrt(low * high));
      const Vector dampings = (damping_ * stretch_.cwiseAbs2()).cwiseMin(1e100);
      if (!bounded_step(model_, problem_.unknowns, fit, dampings, step)) return false;
      const double excess = span(step) / radius_;
      if (excess > 0.8 && excess < 1.2) break;
      (excess > 1.0 ? low : high) = damping_;
      const Vector pull = step.cwiseProduct(stretch_.cwiseAbs2()) / span(step);
      damping_ += (excess - 1.0) / pull.dot(model_.solve(pull));
    }
    if (span(step) > 1.2 * radius_) step *= radius_ / span(step);
    return true;
  }

  // A second step against what the model missed at the trial.
  void correct(const Fit& fit, const Vector& step, Fit& trial) {
    if (trial.cost == kInfinity || problem_.offers().constant_jacobian) return;
    const ScaledJacobian& matrix = model_.matrix();
    const Vector missed = weighted(trial.f - fit.f, matrix.rows) - matrix.multiply(step);
    const Vector correction = model_.solve(-matrix.multiply_transposed(missed));
    if (!(span(correction) < 0.75 * span(step))) return;
    Fit corrected = moved(objective_, model_, fit, step + correction);
    if (corrected.cost < trial.cost) trial = std::move(corrected);
  }

  bool is_root(Fit& fit) {
    Iterate point = objective_.literal(fit);
    const bool found =
        objective_.literally([&] { return settles_on_root(problem_, point, extent_); });
    if (found && point.x != fit.x) {
      fit.x = std::move(point.x);
      objective_.evaluate(fit);
    }
    return found;
  }

  Rest judge(Fit& fit, bool model_is_at_minimum) {
    constexpr double kDependentPivot = 1e-11;
    const double norm = std::sqrt(fit.cost);
    const Vector& lengths = model_.lengths();
    const auto effects = lengths.array() * fit.x(fit.support).array().abs();
    const auto is_dead = (lengths.array() == 0.0 ||
                          (effects < 1e-5 * norm && lengths.array() < 1e-5 * had_effect_.array()))
                             .eval();
    live_columns_ = fit.size() - is_dead.count();
    const bool is_flat = is_dead.any() || pivot_.value_or(1.0) < kDependentPivot;
    if (!is_flat && has_independent_columns(model_)) problem_.independent_columns = fit.support;
    // Where the Jacobian is singular the model promises a descent that only the slope can deny.
    const bool is_level = model_is_at_minimum || free_slope(fit) <= 1e-6 * norm;
    const bool may_be_root =
        !problem_.verdict.is_by_equation() || !is_level || is_flat ||
        norm <= std::max(1e-5, 1e2 * problem_.verdict.tol()) * effects.matrix().norm();
    if (may_be_root && is_root(fit)) return Rest::kRoot;
    if (!is_level) return Rest::kNowhere;
    return is_flat ? Rest::kFlatMinimum : Rest::kMinimum;
  }

  // The steepest slope that no bound blocks.
  double free_slope(const Fit& fit) const {
    double steepest = 0.0;
    for (Index c = 0; c < fit.size(); ++c) {
      const Index j = fit.support[c];
      const double slope = model_.gradient()[c];
      if (fit.x[j] == (slope > 0.0 ? problem_.unknowns.low(j) : problem_.unknowns.high(j)))
        continue;
      steepest = std::max(steepest, std::abs(slope));
    }
    return steepest;
  }

  Objective& objective_;
  Problem& problem_;
  LinearModel model_;
  Vector metric_;      // each column's greatest length in this run
  Vector had_effect_;  // and in any run
  Vector stretch_;     // the metric, in the model's scaled units
  Vector extent_;
  std::optional<double> pivot_;
  double radius_ = 0.0;
  double damping_ = 0.0;
  bool is_stuck_ = false;
  Index live_columns_ = 0;
};

}  // namespace sparseroot
