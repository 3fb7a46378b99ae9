#include "search/search_task.hpp"

#include "core/thresholds.hpp"

namespace sparseroot {

Candidate describe(const Objective& objective, Fit fit, Form form, Complexity complexity,
                   double squared_terms) {
  Candidate candidate{std::move(fit), form, std::move(complexity)};
  const Fit& own = candidate.fit;
  candidate.holds =
      objective.holds(own) || objective.problem().verdict.obeys_noise_law(own.f, own.size());
  candidate.is_exact = form != Form::kShrunk && is_exact(objective, own.cost);
  candidate.cancels = squared_terms > kCancellation * objective.reference();
  if (candidate.is_exact || own.f.size() == 0) return candidate;
  const Vector squares = weighted(own.f.cwiseAbs2(), objective.weights(own.f));
  candidate.is_even =
      2 * (squares.array() > kEvenResidual * squares.mean()).count() > squares.size();
  return candidate;
}

}  // namespace sparseroot
