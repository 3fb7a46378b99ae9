#include "survey/seeds.hpp"

namespace sparseroot {

namespace {

// How far the curvature along an unknown at 0 sways the later choice of columns.
constexpr double kOddsPerDeviation = 5;

}  // namespace

bool has_no_gradient(Problem& problem, const Fit& fit) {
  if (problem.offers().phase_blind) return fit.x.isZero(0.0);
  Vector gradient(fit.x.size());
  problem.evaluator.screen(fit.x).multiply_transposed(fit.f, gradient);
  return gradient.head(problem.unknowns.signal).isZero(0.0);
}

Seeds::Seeds(const Objective& objective) : odds_(Vector::Zero(objective.unknowns().size)) {
  const Fit origin = objective.fit_at(objective.unknowns().origin());
  Vector products(odds_.size());
  Vector squares(odds_.size());
  objective.problem().evaluator.curvature(origin.f, objective.weights(origin.f), products, squares);
  const Vector gains = -products.cwiseQuotient(squares.cwiseSqrt());
  values_ = products.cwiseAbs().cwiseQuotient(squares).cwiseSqrt();
  objective.unknowns().each_group([&](Index j, Index /*width*/) {
    if (std::isfinite(gains[j]) && values_[j] > 0.0) ranked_.push_back(j);
  });
  if (ranked_.empty()) return;
  std::sort(ranked_.begin(), ranked_.end(),
            [&](Index a, Index b) { return gains[a] != gains[b] ? gains[a] > gains[b] : a < b; });
  const Vector centred = gains(ranked_).array() - gains(ranked_).mean();
  odds_(ranked_) = kOddsPerDeviation * std::sqrt(real(centred.size())) * centred.normalized();
}

Fit Seeds::planted(const Objective& objective, const Fit& base, Index rank) const {
  if (ranked_.empty()) return base;
  const Index j = ranked_[rank % length(ranked_)];
  const auto with_value = [&](double value) {
    Vector x = base.x;
    x[j] = value;
    objective.unknowns().clip(x);
    return objective.fit_at(std::move(x));
  };
  Fit fit = with_value(values_[j]);
  if (objective.unknowns().low(j) >= 0.0) return fit;
  Fit mirrored = with_value(-values_[j]);
  return mirrored.cost < fit.cost ? mirrored : fit;
}

}  // namespace sparseroot
