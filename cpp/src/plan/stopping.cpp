#include "plan/stopping.hpp"

namespace sparseroot {

namespace {

// Each unused group's score is its gain over the variance of the residual, and is chi-squared for
// noise. One hidden entry raises the largest score. Many raise the mean if the equations outnumber
// the unknowns, and otherwise the spread. A local minimum of a nonlinear system may lower the mean.
bool is_unrelated_to_other_columns(const Objective& objective, const Fit& fit) {
  constexpr double kDeviations = 2.5;
  const Problem& problem = objective.problem();
  const Unknowns& unknowns = problem.unknowns;
  const Vector weights = objective.weights(fit.f);
  Vector products(unknowns.size);
  Vector squares(unknowns.size);
  problem.evaluator.screen(fit.x).correlate(weighted(fit.f, weights), weights, products, squares);
  const double variance = weighted_squares(fit.f, weights) / real(problem.informative_equations);
  double groups = 0.0;
  double numbers = 0.0;
  double sum = 0.0;
  double spread = 0.0;
  double largest = 0.0;
  unknowns.each_group([&](Index j, Index width) {
    const double length = squares.segment(j, width).mean();
    if (unknowns.free[j] || !unknowns.is_zero(fit.x, j) || !(length > 0.0)) return;
    const double score = products.segment(j, width).squaredNorm() / (length * variance);
    groups += 1.0;
    numbers += real(width);
    sum += score;
    spread += square(score - real(width)) / (2.0 * real(width));
    largest = std::max(largest, score - 2.0 * real(width - 1));
  });
  // The test needs at least as many unused groups as used ones.
  if (groups < real(unknowns.chosen_groups(fit.x))) return false;
  // The variance of (z^2 - 1)^2 / 2, for a standard normal z.
  constexpr double kVarianceOfSpread = 14;
  return largest < 2.0 * std::log(groups) + kDeviations &&
         std::abs(sum - numbers) < kDeviations * std::sqrt(2.0 * numbers) &&
         spread < groups + kDeviations * std::sqrt(kVarianceOfSpread * groups);
}

}  // namespace

bool passes_stopping_test(Facts& facts, const Referee& referee) {
  const Entry* best = referee.best();
  // Keep searching if the caller wants a root, the closest fit or a smaller residual.
  const bool is_wanted = best != nullptr && best == referee.answer() &&
                         !referee.policy.closest_fit && !facts.requirements().fills_cap() &&
                         (best->holds || !referee.policy.states_noise);
  if (!is_wanted || best->is_exact || !best->is_even || !referee.stands_clear() ||
      best->false_discoveries >= 0.5)
    return false;
  const Exploring exploring(facts.problem.context());
  return is_unrelated_to_other_columns(facts.view(false).objective, best->fit) &&
         !facts.has_similar_columns(best->fit) && !facts.favours_balance(best->fit.f);
}

}  // namespace sparseroot
