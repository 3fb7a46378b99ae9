// The attempts that Auto can make, each with its start and its plan.
#pragma once

#include <memory>
#include <optional>

#include "sparseroot/methods/auto/dense_search.hpp"
#include "sparseroot/methods/auto/expectation_propagation.hpp"
#include "sparseroot/methods/auto/greedy.hpp"
#include "sparseroot/methods/auto/message_passing.hpp"
#include "sparseroot/methods/auto/robust_search.hpp"
#include "sparseroot/methods/auto/seeds.hpp"

namespace sparseroot {

class Attempts {
 public:
  using Attempt = std::unique_ptr<Search>;

  Attempts(GaussNewton& solver, const Evidence& evidence, Index most_nonzeros)
      : solver_(solver),
        objective_(solver.objective()),
        problem_(objective_.problem()),
        random_(problem_.random),
        evidence_(evidence),
        free_(problem_.unknowns.free_count()),
        largest_(largest_budget(most_nonzeros)) {}

  // The largest support that a sparse search keeps.
  Index largest() const { return largest_; }

  // The first greedy search, which keeps as much of `start` as it can.
  Attempt greedy(const Fit& start) {
    GreedyPlan plan = usual_plan();
    // Cost goes as the square of the support, so this first try skips what chance could explain.
    plan.leanings.least_gain = 9.0;
    if (start.size() > free_) {
      const Index kept =
          std::max(largest_, std::min(start.size(), scaled(problem_.equations(), 0.8)));
      plan.first_budget = std::max(plan.first_budget, start.size());
      plan.last_budget = kept;
      return search(largest_part(start, kept), plan);
    }
    return search(needs_seed(start) ? seeds().next(start) : start, plan);
  }

  // A greedy search from the next seed, with a perturbed plan.
  Attempt restart(const Fit& base) {
    GreedyPlan plan = usual_plan();
    plan.first_budget =
        free_ + std::max(width(), scaled(plan.first_budget - free_, random_.uniform()));
    plan.growth = random_.uniform(1.1, 1.5);
    plan.leanings.jitter = random_.uniform(0.0, 0.5);
    plan.patience = 1;
    if (problem_.kind() == Kind::kLinear) return search(base, plan);
    if (problem_.kind() == Kind::kPhaseRetrieval) {
      // Everything hangs on the first few choices, so many short searches beat a few long ones.
      const Index budget = scaled(largest_ - free_, random_.uniform(0.3, 0.8));
      plan.last_budget = free_ + std::max(width(), budget);
      plan.leanings = {0.2 * plan.leanings.jitter, &seeds().odds()};
      plan.patience = 0;
    }
    return search(seeds().next(base), plan);
  }

  // A greedy search from a random part of an earlier fit.
  Attempt regrow(const Fit& earlier) {
    Vector x = earlier.x;
    const double dropped = random_.uniform(0.2, 0.6);
    problem_.unknowns.each_group([&](Index j, Index count) {
      if (x[j] == 0.0 || problem_.unknowns.free[j]) return;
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
  Attempt follow_up(const Fit& handed, bool stop_at_noise = true) {
    GreedyPlan plan = usual_plan();
    plan.stop_at_noise = stop_at_noise;
    plan.first_budget = std::max(handed.size(), plan.first_budget);
    plan.patience = 3;
    return search(handed, plan);
  }

  // Greedy growth with no regard for sparsity, to as many unknowns as equations.
  Attempt complete(const Fit& start) {
    GreedyPlan plan = usual_plan();
    plan.first_budget = start.size() + width();
    plan.last_budget =
        std::max(start.size(), std::min(problem_.equations(), problem_.unknowns.size));
    plan.growth = 1.25;
    plan.stop_at_noise = false;
    return search(start, plan);
  }

  bool can_pass_messages() const {
    return problem_.kind() != Kind::kPhaseRetrieval && problem_.origin_defined &&
           problem_.equations() >= 16;
  }

  // Attempts after the first vary their plan and start.
  Attempt pass_messages(const Fit& guess, bool first) {
    MessagePlan plan{largest_};
    if (!first) {
      plan.share = random_.uniform(0.25, 0.55);
      plan.reaction = random_.uniform(0.3, 0.8);
    }
    Fit origin = objective_.fit_at(Vector::Zero(guess.x.size()));
    if (problem_.kind() == Kind::kLinear) {
      if (Attempt attempt = correct(origin, plan.share)) return attempt;
    }
    if (!first || needs_seed(origin)) plan.spread = random_.uniform(0.2, 0.8);
    return std::make_unique<MessagePassing>(objective_, guess, plan);
  }

  // Expectation propagation on the linearisation at `centre`, or null where that is too dear.
  Attempt correct(const Fit& centre, double share = MessagePlan{}.share) {
    if (!can_pass_messages() || !ExpectationPropagation::is_affordable(problem_)) return nullptr;
    if (problem_.unknowns.nonnegative > 0 && !centre.x.isZero(0.0)) return nullptr;
    Jacobian& jacobian = problem_.evaluator.screen(centre.x);
    const bool is_at_hand =
        problem_.kind() == Kind::kLinear || jacobian.column_pointers() != nullptr;
    Matrix columns;
    if (!is_at_hand || !jacobian.to_dense(columns)) return nullptr;
    return std::make_unique<ExpectationPropagation>(objective_, std::move(columns), centre,
                                                    largest_, share);
  }

  // A search on all of the signal's unknowns.
  Attempt dense(Fit start) {
    if (start.x.isZero(0.0) && needs_seed(start)) start = seeds().next(start);
    if (problem_.unknowns.has_outliers()) {
      return std::make_unique<RobustSearch>(objective_, std::move(start));
    }
    return std::make_unique<DenseSearch>(solver_, std::move(start));
  }

  // A random point around `centre`, at a distance drawn over two orders of magnitude.
  Fit scattered(const Fit& centre) {
    const Index signal = problem_.unknowns.signal;
    Vector direction = Vector::Zero(centre.x.size());
    direction.head(signal) = random_.normal(signal).normalized();
    double distance = safe_norm(centre.x);
    if (distance == 0.0)
      distance = reach(problem_.evaluator, direction, centre.f, objective_.weights());
    if (distance == 0.0) distance = 1.0;
    Vector x = centre.x + distance * std::pow(10.0, random_.uniform(-1.2, 0.8)) * direction;
    x.head(problem_.unknowns.nonnegative) = x.head(problem_.unknowns.nonnegative).cwiseAbs();
    return objective_.fit_at(std::move(x));
  }

 private:
  Index width() const { return problem_.unknowns.width(0); }

  // Half the equations, as a sparser root is then the only one. Phase retrieval fails long before.
  Index largest_budget(Index most_nonzeros) const {
    const Index spare = std::max<Index>(0, problem_.equations() - free_);
    Index budget = scaled(spare, problem_.kind() == Kind::kPhaseRetrieval ? 0.25 : 0.5);
    if (most_nonzeros < problem_.unknowns.signal && !problem_.unknowns.has_outliers()) {
      budget = std::max(std::min(budget, 2 * most_nonzeros + 2), std::min(most_nonzeros, spare));
    }
    return std::min(problem_.unknowns.size, free_ + std::max(budget, width()));
  }

  GreedyPlan usual_plan() const {
    GreedyPlan plan;
    const bool by_phase = problem_.kind() == Kind::kPhaseRetrieval;
    const double share = by_phase ? 0.02 : 0.025;
    plan.first_budget = free_ + std::max(width(), scaled(problem_.equations() - free_, share));
    plan.last_budget = largest_;
    return plan;
  }

  Attempt search(Fit start, const GreedyPlan& plan) {
    return std::make_unique<GreedySearch>(solver_, evidence_, std::move(start), plan);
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

  // True where no column has a slope to follow.
  bool needs_seed(const Fit& fit) {
    if (problem_.kind() == Kind::kLinear) return false;
    if (problem_.kind() == Kind::kPhaseRetrieval) return fit.x.isZero(0.0);
    const Index signal = problem_.unknowns.signal;
    Vector slopes(fit.x.size());
    problem_.evaluator.screen(fit.x).multiply_transposed(fit.f, slopes);
    return slopes.head(signal).isZero(0.0);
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
};

}  // namespace sparseroot
