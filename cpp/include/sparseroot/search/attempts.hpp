// The sparse searches that the plan can run, each with its start and its settings.
#pragma once

#include <optional>

#include "sparseroot/search/expectation_propagation.hpp"
#include "sparseroot/search/greedy.hpp"
#include "sparseroot/search/message_passing.hpp"
#include "sparseroot/search/seeds.hpp"

namespace sparseroot {

// Whether exact message passing on a linear system costs no more than a few greedy searches.
inline bool has_cheap_messages(const Problem& problem, Index copies = 1) {
  return square(real(problem.equations())) * real(problem.unknowns.size) <
         2e7 * std::pow(real(copies), 3);
}

class Attempts {
 public:
  Attempts(GaussNewton& solver, const Evidence& evidence)
      : solver_(solver),
        objective_(solver.objective()),
        problem_(objective_.problem()),
        random_(problem_.random),
        evidence_(evidence),
        free_(problem_.unknowns.free_count()),
        largest_(largest_budget()) {}

  // The largest support that a sparse search keeps.
  Index largest() const { return largest_; }

  // The first greedy search, which keeps as much of `start` as it can.
  Fit greedy(const Fit& start) {
    GreedyPlan plan = usual_plan();
    plan.leanings.least_gain = kBeyondChance;
    if (start.size() > free_) {
      const Index kept =
          std::max(largest_, std::min(start.size(), scaled(problem_.informative_equations, 0.8)));
      plan.first_budget = std::max(plan.first_budget, start.size());
      plan.last_budget = kept;
      return search(largest_part(start, kept), plan);
    }
    return search(seeded(start), plan);
  }

  // The same, but it gives up beyond `most` unknowns.
  Fit brief(const Fit& base, Index most) {
    GreedyPlan plan = usual_plan();
    plan.leanings.least_gain = kBeyondChance;
    plan.last_budget = std::min(most, largest_);
    plan.patience = 0;
    return search(seeded(base), plan);
  }

  // A greedy search from the next seed, with a perturbed plan.
  Fit restart(const Fit& base) {
    GreedyPlan plan = usual_plan();
    plan.first_budget =
        free_ + std::max(width(), scaled(plan.first_budget - free_, random_.uniform()));
    plan.growth = random_.uniform(1.1, 1.5);
    plan.leanings.jitter = random_.uniform(0.0, 0.5);
    plan.patience = 1;
    if (problem_.offers().constant_jacobian) return search(base, plan);
    if (problem_.offers().phase_blind) {
      // Everything hangs on the first few choices, so many short searches beat a few long ones.
      const Index budget = scaled(largest_ - free_, random_.uniform(0.3, 0.8));
      plan.last_budget = free_ + std::max(width(), budget);
      plan.leanings = {0.2 * plan.leanings.jitter, &seeds().odds()};
      plan.patience = 0;
    }
    return search(seeds().next(base), plan);
  }

  // A greedy search from a random part of an earlier fit.
  Fit regrow(const Fit& earlier) {
    Vector x = earlier.x;
    const double dropped = random_.uniform(0.2, 0.6);
    problem_.unknowns.each_group([&](Index j, Index count) {
      if (problem_.unknowns.is_zero(x, j) || problem_.unknowns.free[j]) return;
      if (random_.uniform() < dropped) x.segment(j, count).setZero();
    });
    Fit start = objective_.fit_at(std::move(x));
    GreedyPlan plan = usual_plan();
    plan.first_budget = start.size() + width();
    plan.growth = 1.2;
    plan.leanings.jitter = 0.3;
    return search(std::move(start), plan);
  }

  // A greedy search that takes over from another kind, at the size that one reached.
  Fit follow_up(const Fit& handed, bool stop_at_noise = true, int patience = 3) {
    GreedyPlan plan = usual_plan();
    plan.stop_at_noise = stop_at_noise;
    plan.first_budget = std::max(handed.size(), plan.first_budget);
    plan.patience = patience;
    return search(handed, plan);
  }

  // Greedy growth with no regard for sparsity, to as many unknowns as equations.
  Fit complete(const Fit& start) {
    GreedyPlan plan = usual_plan();
    plan.first_budget = start.size() + width();
    plan.last_budget =
        std::max(start.size(), std::min(problem_.informative_equations, problem_.unknowns.size));
    plan.growth = 1.25;
    plan.stop_at_noise = false;
    return search(start, plan);
  }

  bool can_pass_messages() const {
    return !problem_.offers().phase_blind && problem_.informative_equations >= 16;
  }

  // `number` counts the earlier attempts. A greedy search finishes the outcome.
  Fit pass_messages(const Fit& guess, int number) {
    MessagePlan plan = message_plan(number);
    const Fit origin = objective_.fit_at(problem_.unknowns.origin());
    if (problem_.offers().constant_jacobian && !may_approximate()) {
      if (std::optional<Fit> corrected = correct(origin, plan.prior)) return follow_up(*corrected);
    }
    if (number > 0 || needs_seed(origin)) plan.spread = random_.uniform(0.2, 0.8);
    return follow_up(MessagePassing(objective_, guess, plan).run(), true, number < 2 ? 3 : 0);
  }

  // Message passing on the linearisation at `centre`, or nothing where that is too dear.
  std::optional<Fit> correct(const Fit& centre, const PriorGuess& guess = {}) {
    if (!can_pass_messages() || (problem_.unknowns.is_bounded() && !centre.x.isZero(0.0)))
      return std::nullopt;
    if (may_approximate()) {
      MessagePlan plan{largest_, guess};
      plan.centre = centre.x;
      return MessagePassing(objective_, centre, plan).run();
    }
    if (!ExpectationPropagation::is_affordable(problem_)) return std::nullopt;
    Jacobian& jacobian = problem_.evaluator.screen(centre.x);
    const bool is_at_hand =
        problem_.offers().constant_jacobian || jacobian.column_pointers() != nullptr;
    Matrix columns;
    if (!is_at_hand || !jacobian.to_dense(columns)) return std::nullopt;
    return ExpectationPropagation(objective_, std::move(columns), centre, largest_, guess).run();
  }

  // `start`, or the next seed if there is no slope to follow from it.
  Fit seeded(const Fit& start) { return needs_seed(start) ? seeds().next(start) : start; }

  // True where no column has a slope to follow.
  bool needs_seed(const Fit& fit) {
    if (problem_.offers().constant_jacobian) return false;
    if (problem_.offers().phase_blind) return fit.x.isZero(0.0);
    const Index signal = problem_.unknowns.signal;
    Vector slopes(fit.x.size());
    problem_.evaluator.screen(fit.x).multiply_transposed(fit.f, slopes);
    return slopes.head(signal).isZero(0.0);
  }

  Fit largest_part(const Fit& fit, Index size) {
    if (fit.size() <= size) return fit;
    Vector squares(fit.x.size());
    problem_.evaluator.screen(fit.x).column_squares(objective_.weights(), squares);
    Ranking ranking;
    problem_.unknowns.each_group([&](Index j, Index count) {
      const double effect = fit.x.segment(j, count).squaredNorm() * squares[j];
      if (!problem_.unknowns.free[j] && effect > 0.0) ranking.emplace_back(effect, j);
    });
    return objective_.fit_at(keep_best(problem_.unknowns, std::move(ranking), size, fit.x));
  }

 private:
  // Cost goes as the square of the support, so a first try skips what chance could explain.
  static constexpr double kBeyondChance = 9.0;

  Index width() const { return problem_.unknowns.usual_width(); }

  // Half the equations, as a sparser root is then the only one. Phase retrieval fails long before,
  // and wide groups leave fewer supports to choose from.
  Index largest_budget() const {
    const Index most_nonzeros = objective_.trail().most_groups() * width();
    const Index spare = std::max<Index>(0, problem_.informative_equations - free_);
    Index budget = scaled(spare, problem_.offers().phase_blind ? 0.25 : width() > 2 ? 0.7 : 0.5);
    if (most_nonzeros < problem_.unknowns.signal && !problem_.unknowns.has_outliers()) {
      budget = std::max(std::min(budget, 2 * most_nonzeros + 2), std::min(most_nonzeros, spare));
    }
    return std::min(problem_.unknowns.size, free_ + std::max(budget, width()));
  }

  // Whether approximate messages will do, where exact ones are dear.
  bool may_approximate() {
    if (!problem_.offers().constant_jacobian || has_cheap_messages(problem_)) return false;
    if (!has_unrelated_rows_) has_unrelated_rows_ = has_unrelated_rows(objective_);
    return *has_unrelated_rows_;
  }

  // Attempts after the first vary. Some expect nonzeros of one size, which are the hardest for all
  // other searches.
  MessagePlan message_plan(int number) {
    MessagePlan plan{largest_};
    if (number == 0) return plan;
    plan.prior.share = random_.uniform(0.25, 0.55);
    plan.reaction = random_.uniform(0.3, 0.8);
    const bool is_even = problem_.offers().constant_jacobian ? number == 1 : number % 3 != 0;
    if (is_even && width() == 1) {
      plan.prior = {random_.uniform(0.22, 0.42), number == 1 ? 0.9 : random_.uniform(0.6, 0.95)};
      plan.reaction = random_.uniform(0.5, 0.85);
    }
    return plan;
  }

  GreedyPlan usual_plan() const {
    GreedyPlan plan;
    const bool by_phase = problem_.offers().phase_blind;
    const double share = by_phase ? 0.02 : 0.025;
    plan.first_budget =
        free_ + std::max(width(), scaled(problem_.informative_equations - free_, share));
    plan.last_budget = largest_;
    return plan;
  }

  Fit search(Fit start, const GreedyPlan& plan) {
    return GreedySearch(solver_, evidence_, std::move(start), plan).run();
  }

  Seeds& seeds() { return seeds_ ? *seeds_ : seeds_.emplace(objective_); }

  GaussNewton& solver_;
  Objective& objective_;
  Problem& problem_;
  Random& random_;
  const Evidence& evidence_;
  Index free_;
  Index largest_;
  std::optional<Seeds> seeds_;
  std::optional<bool> has_unrelated_rows_;
};

}  // namespace sparseroot
