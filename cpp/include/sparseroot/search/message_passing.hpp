// Approximate message passing on the linearised system. It keeps a soft belief about every unknown,
// and so finds supports that are too large for greedy choices.
#pragma once

#include "sparseroot/core/scales.hpp"
#include "sparseroot/prior/spike_and_slab.hpp"

namespace sparseroot {

struct MessagePlan {
  Index budget = 1;  // the size of the fit handed on
  PriorGuess prior{};
  double reaction = 0.6;  // the weight of the correction for the Jacobian's dependence on x
  double spread = 0.0;    // the size of a random start, against the solution's
  double damping = 0.5;
  Vector centre{};  // the point to which a sparse correction is sought, if not the origin
};

// The approximation holds for rows as unrelated as those of a random matrix, whose singular values
// stay below a known edge. A few steps of power iteration show one that is well beyond it.
inline bool has_unrelated_rows(Objective& objective) {
  const Problem& problem = objective.problem();
  const Vector& weights = objective.weights();
  Jacobian& jacobian =
      problem.evaluator.linearize(problem.unknowns.origin(), index_range(problem.unknowns.size));
  Vector squares(jacobian.cols());
  jacobian.column_squares(weights, squares);
  const Vector units = reciprocal_sizes(squares).cwiseSqrt();
  const double edge = square(1.0 + std::sqrt(real(jacobian.cols()) / real(jacobian.rows())));
  Vector direction = objective.problem().random.normal(units.size());
  Vector image(jacobian.rows());
  for (int step = 0; step < 8; ++step) {
    jacobian.multiply(direction.normalized().cwiseProduct(units), image);
    jacobian.multiply_transposed(weighted(image, weights), direction);
    direction.array() *= units.array();
  }
  return direction.norm() < 1.1 * edge;
}

// Beliefs are held in units that give every column the same length.
class MessagePassing {
 public:
  // `guess` is any point at which the Jacobian's columns have their usual lengths.
  MessagePassing(Objective& objective, const Fit& guess, const MessagePlan& plan)
      : objective_(objective),
        problem_(objective.problem()),
        plan_(plan),
        columns_(index_range(guess.x.size())),
        units_(column_units(guess)),
        centre_(plan.centre.size() > 0 ? plan.centre : Vector::Zero(guess.x.size())),
        fit_(objective.fit_at(plan.centre.size() > 0 ? centre_ : problem_.unknowns.origin())),
        energy_(solution_energy()),
        prior_(problem_, energy_, plan.prior),
        squares_at_origin_(squares_at(fit_.x)),
        mean_(plan.spread * std::sqrt(energy_ / real(units_.size())) *
              problem_.random.normal(units_.size())),
        variance_(Vector::Constant(units_.size(), energy_ / real(units_.size()))),
        feedback_(Vector::Zero(problem_.equations())),
        first_cost_(fit_.cost) {
    earlier_ = mean_;
    prior_.holds_density = plan.prior.evenness > 0.0;
    move_to_mean();
    if (problem_.unknowns.is_bounded()) mean_ = (fit_.x - centre_).cwiseQuotient(units_);
  }

  Fit run() {
    const int most_steps = plan_.prior.evenness > 0.0 ? 50 : 70;
    for (int step = 0; step < most_steps && energy_ > 0.0 && pass_messages(); ++step)
      objective_.report(fit_);
    return objective_.fit_at(centre_ + prior_.likeliest(fit_.x - centre_, plan_.budget));
  }

 private:
  Vector squares_at(const Vector& x) const {
    Vector squares(x.size());
    problem_.evaluator.screen(x).column_squares(objective_.weights(), squares);
    return squares;
  }

  // Small differences in length are chance, and say nothing about the units.
  Vector column_units(const Fit& guess) const {
    const Vector units = reciprocal_sizes(squares_at(guess.x)).cwiseSqrt();
    const double typical = quantile(units, 0.5);
    return (units.array() > 0.5 * typical && units.array() < 2.0 * typical).select(typical, units);
  }

  double solution_energy() const {
    const Vector direction = problem_.random.normal(units_.size()).cwiseProduct(units_);
    const Fit origin = centre_.isZero(0.0) ? fit_ : objective_.fit_at(problem_.unknowns.origin());
    const double stretch = reach(problem_.evaluator, direction, origin.f, objective_.weights());
    const double left = fit_.cost < origin.cost ? fit_.cost / origin.cost : 1.0;
    return left * square(stretch) * direction.cwiseQuotient(units_).squaredNorm();
  }

  void move_to_mean() {
    fit_.x = centre_ + mean_.cwiseProduct(units_);
    problem_.unknowns.clip(fit_.x);
    objective_.evaluate(fit_);
  }

  bool pass_messages() {
    const Vector& weights = objective_.weights();
    const double equations = real(problem_.equations());
    // A constant Jacobian's screen is exact, and remembers its columns' lengths.
    Jacobian& jacobian = problem_.offers().constant_jacobian
                             ? problem_.evaluator.screen(fit_.x)
                             : problem_.evaluator.linearize(fit_.x, columns_);
    Vector squares(mean_.size());
    jacobian.column_squares(weights, squares);
    const Vector uncertainty = variance_.cwiseProduct(units_.cwiseAbs2());
    const Vector r = (uncertainty.dot(squares) / equations) * feedback_ - fit_.f;
    const double noise = weighted_squares(r, weights) / equations;
    if (!(noise > 0.0 && noise < kInfinity)) return false;
    feedback_ += plan_.damping * (r / noise - feedback_);

    Vector field(mean_.size());
    jacobian.multiply_transposed(weighted(r, weights), field);
    const double reaction = std::max(0.0, uncertainty.dot(squares - squares_at_origin_));
    const double ridge = mean_.isZero(0.0) ? 0.0 : plan_.reaction * reaction / mean_.squaredNorm();
    const Vector precision = squares.cwiseProduct(units_.cwiseAbs2()) / noise;
    field = (field.cwiseProduct(units_) - ridge * (plan_.prior.evenness > 0.0 ? earlier_ : mean_)) /
                noise +
            precision.cwiseProduct(mean_);
    if (!field.allFinite() || !precision.allFinite()) return false;
    prior_.observe(field, precision);

    const double change = (prior_.mean - mean_).squaredNorm();
    earlier_ += plan_.damping * (mean_ - earlier_);
    mean_ += plan_.damping * (prior_.mean - mean_);
    variance_ += plan_.damping * (prior_.variance - variance_);
    move_to_mean();
    return change > 1e-3 * mean_.squaredNorm() && fit_.cost < 1e4 * first_cost_;
  }

  Objective& objective_;
  Problem& problem_;
  MessagePlan plan_;
  IndexList columns_;
  Vector units_;
  Vector centre_;
  Fit fit_;
  double energy_;
  SpikeAndSlab prior_;
  Vector squares_at_origin_;
  Vector mean_, variance_;
  Vector feedback_;  // the Onsager term: what each equation has already told the unknowns
  double first_cost_;
  Vector earlier_;  // the mean that the feedback has seen
};

}  // namespace sparseroot
