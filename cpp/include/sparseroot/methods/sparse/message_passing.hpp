// Approximate message passing on the linearised system. It keeps a soft belief about every unknown,
// and so finds supports that are too large for greedy choices.
#pragma once

#include "sparseroot/methods/sparse/spike_and_slab.hpp"
#include "sparseroot/scales.hpp"

namespace sparseroot {

struct MessagePlan {
  Index budget = 1;       // the size of the fit handed on
  double share = 0.4;     // the first guess of nonzeros per equation
  double reaction = 0.6;  // the weight of the correction for the Jacobian's dependence on x
  double spread = 0.0;    // the size of a random start, against the solution's
  double damping = 0.5;
};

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
        fit_(objective.fit_at(problem_.unknowns.origin())),
        energy_(solution_energy()),
        prior_(problem_, energy_, plan.share),
        squares_at_origin_(squares_at(fit_.x)),
        mean_(plan.spread * std::sqrt(energy_ / real(units_.size())) *
              problem_.random.normal(units_.size())),
        variance_(Vector::Constant(units_.size(), energy_ / real(units_.size()))),
        feedback_(Vector::Zero(problem_.equations())),
        first_cost_(fit_.cost) {
    move_to_mean();
    if (problem_.unknowns.is_bounded()) mean_ = fit_.x.cwiseQuotient(units_);
  }

  Fit run() {
    for (int step = 0; step < kMostSteps && energy_ > 0.0 && pass_messages(); ++step) {
      objective_.report(fit_);
    }
    return objective_.fit_at(prior_.likeliest(fit_.x, plan_.budget));
  }

 private:
  static constexpr int kMostSteps = 70;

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
    const double stretch = reach(problem_.evaluator, direction, fit_.f, objective_.weights());
    return square(stretch) * direction.cwiseQuotient(units_).squaredNorm();
  }

  void move_to_mean() {
    fit_.x = mean_.cwiseProduct(units_);
    problem_.unknowns.clip(fit_.x);
    objective_.evaluate(fit_);
  }

  bool pass_messages() {
    const Vector& weights = objective_.weights();
    const double equations = real(problem_.equations());
    Jacobian& jacobian = problem_.evaluator.linearize(fit_.x, columns_);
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
    field = (field.cwiseProduct(units_) - ridge * mean_) / noise + precision.cwiseProduct(mean_);
    if (!field.allFinite() || !precision.allFinite()) return false;
    prior_.observe(field, precision);

    const double change = (prior_.mean - mean_).squaredNorm();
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
  Fit fit_;
  double energy_;
  SpikeAndSlab prior_;
  Vector squares_at_origin_;
  Vector mean_, variance_;
  Vector feedback_;  // the Onsager term: what each equation has already told the unknowns
  double first_cost_;
};

}  // namespace sparseroot
