// A sparse root of f(x) = 0 by approximate message passing (Donoho, Maleki and Montanari, 2009)
// under a spike-and-slab prior whose density is learnt as it goes (Vila and Schniter, 2013). It
// keeps a posterior mean x_j and variance v_j for every unknown, and so finds supports too large
// for greedy choices. With J the Jacobian at x, q_j = |J_j|^2 and m equations, a round is
//   r = -f(x) + (sum_j v_j q_j / m) s,   tau = |r|^2 / m,   s <- r / tau
//   p_j = q_j / tau,   h_j = (J_j' r - rho x_j) / tau + p_j x_j
//   x_j, v_j <- the mean and variance of prior(u) exp(h_j u - p_j u^2 / 2),
// where the term in s is the Onsager correction. Row weights and column units are left out here.
//
// The published method is for linear systems. Here f is linearised anew at each round's mean, and
//   rho = c max(0, sum_j v_j (q_j - q_j at the origin)) / |x|^2
// corrects for the dependence of J on x, with a tuned factor c. The updates of s, x and v are
// damped. Later runs start at random and vary the prior. The likeliest groups are handed to greedy
// pursuit (search/greedy.hpp), which refits them and offers the result.
#pragma once

#include "sparseroot/prior/spike_and_slab.hpp"
#include "sparseroot/search/greedy.hpp"

namespace sparseroot {

// The share of the Onsager correction for a nonlinear f that is applied.
inline constexpr double kReaction = 0.6;

// Beliefs are held in units that give every column the same length at the assignment's start.
class MessagePassing {
 public:
  static double work(Facts& facts) {
    const double per_round = facts.is_linear() ? 1.0 : 0.5 * real(facts.problem.unknowns.signal);
    const Structure& structure = facts.problem.evaluator.structure();
    const bool is_read = structure.dense && structure.kind != Kind::kLinked;
    return kMessageRounds * (is_read ? per_round : 1.0) * facts.product_work();
  }

  explicit MessagePassing(Assignment& task)
      : task_(task),
        objective_(task.objective),
        problem_(task.problem),
        guess_(guess_for_turn(problem_, task.turn)),
        reaction_(kReaction * (task.turn == 0 ? 1.0 : problem_.random.uniform(0.6, 1.4))),
        fit_(objective_.fit_at(problem_.unknowns.origin())),
        weights_(objective_.weights(fit_.f)),
        units_(column_units()),
        energy_(solution_energy()),
        prior_(problem_, energy_, guess_),
        squares_at_origin_(squares_at(fit_.x)),
        variance_(Vector::Constant(units_.size(), energy_ / real(units_.size()))),
        feedback_(Vector::Zero(problem_.equations())),
        first_cost_(fit_.cost) {
    const bool is_random = task.turn > 0 || squares_at_origin_.isZero(0.0);
    const double spread = is_random ? problem_.random.uniform(0.2, 0.8) : 0.0;
    mean_ = spread * std::sqrt(variance_[0]) * problem_.random.normal(units_.size());
    earlier_ = mean_;
    prior_.holds_density = guess_.evenness > 0.0;
    move_to_mean();
    if (problem_.unknowns.is_bounded()) mean_ = fit_.x.cwiseQuotient(units_);
  }

  Fit run() {
    for (int round = 0; round < kMessageRounds && energy_ > 0.0 && pass_messages(); ++round)
      objective_.report(fit_);
    Vector x = prior_.likeliest(fit_.x, largest_support(task_));
    problem_.unknowns.clip(x);
    return objective_.fit_at(std::move(x));
  }

 private:
  Vector squares_at(const Vector& x) const {
    Vector squares(x.size());
    problem_.evaluator.screen(x).column_squares(weights_, squares);
    return squares;
  }

  // Small differences in length are chance, and say nothing about the units.
  Vector column_units() const {
    const Vector units = reciprocal_sizes(squares_at(task_.start.x)).cwiseSqrt();
    const double typical = quantile(units, 0.5);
    return (units.array() > 0.5 * typical && units.array() < 2.0 * typical).select(typical, units);
  }

  double solution_energy() const {
    const Vector direction = problem_.random.normal(units_.size()).cwiseProduct(units_);
    const double stretch = reach(problem_.evaluator, direction, fit_.f, weights_);
    return square(stretch) * direction.cwiseQuotient(units_).squaredNorm();
  }

  void move_to_mean() {
    fit_.x = mean_.cwiseProduct(units_);
    problem_.unknowns.clip(fit_.x);
    objective_.evaluate(fit_);
  }

  bool pass_messages() {
    const double equations = real(problem_.measured_equations());
    Jacobian& jacobian = whole_jacobian(problem_.evaluator, fit_.x);
    Vector squares(mean_.size());
    jacobian.column_squares(weights_, squares);
    const Vector uncertainty = variance_.cwiseProduct(units_.cwiseAbs2());
    const Vector r = (uncertainty.dot(squares) / equations) * feedback_ - fit_.f;
    const double noise = weighted_squares(r, weights_) / equations;
    if (!(noise > 0.0 && noise < kInfinity)) return false;
    feedback_ += kMessageDamping * (r / noise - feedback_);

    Vector field(mean_.size());
    jacobian.multiply_transposed(weighted(r, weights_), field);
    const double reaction = std::max(0.0, uncertainty.dot(squares - squares_at_origin_));
    const double ridge = mean_.isZero(0.0) ? 0.0 : reaction_ * reaction / mean_.squaredNorm();
    const Vector precision = squares.cwiseProduct(units_.cwiseAbs2()) / noise;
    field =
        (field.cwiseProduct(units_) - ridge * (guess_.evenness > 0.0 ? earlier_ : mean_)) / noise +
        precision.cwiseProduct(mean_);
    if (!field.allFinite() || !precision.allFinite()) return false;
    prior_.observe(field, precision);

    const double change = (prior_.mean - mean_).squaredNorm();
    earlier_ += kMessageDamping * (mean_ - earlier_);
    mean_ += kMessageDamping * (prior_.mean - mean_);
    variance_ += kMessageDamping * (prior_.variance - variance_);
    move_to_mean();
    return change > 1e-3 * mean_.squaredNorm() && fit_.cost < 1e4 * first_cost_;
  }

  Assignment& task_;
  Objective& objective_;
  Problem& problem_;
  PriorGuess guess_;
  double reaction_;  // the weight of the correction for the Jacobian's dependence on x
  Fit fit_;
  Vector weights_, units_;
  double energy_;
  SpikeAndSlab prior_;
  Vector squares_at_origin_;
  Vector mean_, variance_;
  Vector feedback_;  // the Onsager term: what each equation has already told the unknowns
  double first_cost_;
  Vector earlier_;  // the mean that the feedback has seen
};

inline void pass_messages(Assignment& task) {
  task.start = seeded(task, task.start);
  follow_up(task, MessagePassing(task).run());
}

}  // namespace sparseroot
