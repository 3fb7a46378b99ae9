#include "fit/starts.hpp"

#include "core/budget.hpp"
#include "core/scales.hpp"

namespace sparseroot {

Vector scattered(Objective& objective, const Fit& centre, double spread) {
  Problem& problem = objective.problem();
  const Unknowns& unknowns = problem.unknowns;
  Vector move = Vector::Zero(unknowns.size);
  move.head(unknowns.signal) = problem.random.normal(unknowns.signal);
  const Vector sizes = unknowns.moduli(centre.x);
  const double usual = safe_norm(sizes.head(unknowns.signal)) / std::sqrt(real(unknowns.signal));
  for (Index j = 0; j < unknowns.signal; ++j) {
    const double natural = problem.evaluator.natural_size(j);
    move[j] *= sizes[j] > 0.0 ? sizes[j] : natural > 0.0 ? natural : usual > 0.0 ? usual : 1.0;
    // Turning back at a bound leaves fewer starts stuck on it.
    const double reached = centre.x[j] + spread * move[j];
    if (reached < unknowns.low(j) || reached > unknowns.high(j)) move[j] = -move[j];
  }
  const double stretch =
      usual > 0.0 ? 0.0 : reach(problem.evaluator, move, centre.f, objective.weights(centre.f));
  Vector x = centre.x + spread * (stretch > 0.0 ? stretch : 1.0) * move;
  for (Index j = 0; j < unknowns.signal; ++j) {
    const double room = unknowns.high(j) - unknowns.low(j);
    const bool is_outside = x[j] < unknowns.low(j) || x[j] > unknowns.high(j);
    if (is_outside && room < kInfinity) x[j] = unknowns.low(j) + room * problem.random.uniform();
  }
  unknowns.clip(x);
  return x;
}

double restart_spread(Random& random, int number) {
  if (number < 2) return 0.3 * (1 + 2 * number);
  return std::pow(10.0, number % 4 == 3 ? random.uniform(0.8, 3.0) : random.uniform(-1.2, 0.8));
}

void budget_restarts(Problem& problem) {
  const Index unknowns = problem.unknowns.signal;
  problem.call_budget = std::max(300 + 200 * unknowns, problem.context().calls + 120 * unknowns);
}

bool may_restart(const Problem& problem, int number, double work_share) {
  constexpr int kMostRestarts = 40;
  return number < kMostRestarts && !problem.is_out_of_calls() &&
         problem.context().work() < work_share * kWorkBudget;
}

}  // namespace sparseroot
