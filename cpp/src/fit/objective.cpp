#include "fit/objective.hpp"

namespace sparseroot {

void match_outliers(Problem& problem, Iterate& iterate) {
  auto outliers = iterate.x.tail(problem.unknowns.size - problem.unknowns.signal);
  const Vector flagged = outliers;
  outliers.setZero();
  problem.evaluator.residual(iterate.x, iterate.f);
  for (Index i = 0; i < flagged.size(); ++i) {
    if (flagged[i] != 0.0) outliers[i] = std::exchange(iterate.f[i], 0.0);
  }
}

double Objective::cost(const Vector& f) const {
  const double value = loss_->value(f);
  return std::isnan(value) ? kInfinity : value;
}

void Objective::evaluate(Fit& fit) const {
  fit.f.setConstant(problem_.equations(), kInfinity);
  if (fit.x.allFinite()) problem_.evaluator.residual(fit.x, fit.f);
  fit.cost = cost(fit.f);
}

Fit Objective::fit_at(Vector x) const {
  Fit fit{std::move(x), {}, {}};
  fit.support = unknowns().support(fit.x);
  evaluate(fit);
  return fit;
}

Fit Objective::restated(const Iterate& point) const {
  if (surrogate_) return fit_at(point.x);
  return {point.x, unknowns().support(point.x), point.f, cost(point.f)};
}

Iterate Objective::literal(const Fit& fit) const {
  Iterate iterate{fit.x, fit.f};
  if (!surrogate_) return iterate;
  iterate.f.resize(problem_.equations());
  problem_.evaluator.use_surrogate(false);
  match_outliers(problem_, iterate);
  problem_.evaluator.use_surrogate(true);
  return iterate;
}

bool Objective::meets_target(const Fit& fit) const {
  const Verdict& verdict = problem_.verdict;
  if (!verdict.outliers_are_few(fit.x)) return false;
  if (verdict.is_by_equation() && fit.cost <= small_cost()) return true;
  // A norm overlooks the small equations of a square system, each of which fixes an unknown.
  const bool overlooks = !loss_->is_plain() && problem_.is_square() && !verdict.noise_given() &&
                         fit.cost > 1e6 * small_cost();
  return !overlooks && literal_norm(fit) <= verdict.target(fit.x);
}

bool Objective::holds(const Fit& fit) const {
  if (!problem_.verdict.is_by_equation()) return meets_target(fit);
  const Iterate point = literal(fit);
  return literally([&] { return problem_.verdict.holds(point); });
}

}  // namespace sparseroot
