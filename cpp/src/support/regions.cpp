#include "support/regions.hpp"

#include "core/thresholds.hpp"
#include "fit/gauss_newton.hpp"
#include "fit/relinearization.hpp"
#include "linalg/conjugate_gradients.hpp"

namespace sparseroot {

namespace {

// Conjugate gradients that leave more than this share of the cost have stalled.
constexpr double kRegionProgress = 0.9;

}  // namespace

Regions::Regions(const Unknowns& unknowns, const IndexList& shape, const Vector& x, double share)
    : width_(unknowns.paired > 0 ? 2 : 1),
      axes_(axes_of(shape, width_)),
      labels_(index_range(unknowns.signal)) {
  const auto jump = [&](Index j, Index k) {
    return (x.segment(k, width_) - x.segment(j, width_)).squaredNorm();
  };
  double largest = 0.0;
  each_edge([&](Index j, Index k) { largest = std::max(largest, jump(j, k)); });
  each_edge([&](Index j, Index k) {
    if (jump(j, k) > square(share) * largest) return;
    for (Index part = 0; part < width_; ++part) join(j + part, k + part);
  });
  // Each root is the first of its region, so it is numbered before any that points to it.
  for (Index j = 0; j < length(labels_); ++j)
    labels_[j] = labels_[j] == j ? count_++ : labels_[labels_[j]];
  sizes_ = summed(Vector::Ones(length(labels_)));
}

Fit Regions::refit(const Objective& objective, Vector x, const Vector& kept) const {
  Problem& problem = objective.problem();
  const IndexList all = index_range(length(labels_));
  x = padded(spread(summed(x.head(length(labels_))).cwiseQuotient(sizes_)), x.size(), 0.0);
  problem.unknowns.clip(x);
  Fit fit = objective.fit_at(std::move(x));
  const auto rows_at = [&](const Fit& at) {
    return weighted(kept, objective.weights(at.f).cwiseSqrt());
  };
  const auto cost_of = [&](const Fit& at) { return at.f.cwiseProduct(rows_at(at)).squaredNorm(); };
  double cost = kInfinity;
  const auto fit_levels = [&](const Fit& at) -> std::optional<Vector> {
    const double before = std::exchange(cost, cost_of(at));
    if (!(cost < kStrongShare * before) || cost <= kRoundingShare * objective.reference())
      return {};
    const ScaledJacobian matrix{&problem.evaluator.linearize(at.x, all), rows_at(at), Vector()};
    const Vector step = spread(levels_against(matrix, at.f.cwiseProduct(matrix.rows)));
    return at.x + padded(step, at.x.size(), 0.0);
  };
  Subproblem levels{fit_levels,
                    [&](const Fit& trial, double /*t*/) { return cost_of(trial) < cost; }};
  levels.most_trials = 1;
  relinearize(objective, fit, kToConvergence.most, levels);
  return fit;
}

bool Regions::is_loose(Evaluator& evaluator, const Vector& x) const {
  const ScaledJacobian matrix{&evaluator.linearize(x, index_range(length(labels_))), {}, {}};
  const Vector seen = matrix.multiply_transposed(generic_direction(matrix.jacobian->rows()));
  bool has_unseen_edge = false;
  each_edge([&](Index j, Index k) {
    has_unseen_edge = has_unseen_edge || (labels_[j] != labels_[k] && seen[j] * seen[k] == 0.0);
  });
  const Vector move = generic_direction(count_);
  const Vector image = matrix.multiply(spread(move));
  const double usual = safe_norm(matrix.multiply(generic_direction(length(labels_))));
  return has_unseen_edge || safe_norm(image) <= 1e-10 * usual ||
         safe_norm(spread(move + levels_against(matrix, image))) > 0.01 * safe_norm(spread(move));
}

Index Regions::root(Index j) {
  while (labels_[j] != j) j = labels_[j] = labels_[labels_[j]];
  return j;
}

void Regions::join(Index j, Index k) {
  const Index first = root(j);
  const Index second = root(k);
  labels_[std::max(first, second)] = std::min(first, second);
}

Vector Regions::summed(VectorIn values) const {
  Vector sums = Vector::Zero(count_);
  for (Index j = 0; j < values.size(); ++j) sums[labels_[j]] += values[j];
  return sums;
}

Vector Regions::levels_against(const ScaledJacobian& matrix, const Vector& r) const {
  const double cost = r.squaredNorm();
  double left = cost;
  return conjugate_gradients(
             [&](const Vector& d) {
               return summed(matrix.multiply_transposed(matrix.multiply(spread(d))));
             },
             [&](const Vector& gradient) -> Vector { return gradient.cwiseQuotient(sizes_); },
             -summed(matrix.multiply_transposed(r)),
             [&](const KrylovState& state) {
               if (cost - state.gained < 1e-10 * cost) return true;
               if (state.steps == 0 || state.steps % kEasySteps != 0) return false;
               const double before = std::exchange(left, cost - state.gained);
               return left > kRegionProgress * before;
             })
      .solution;
}

}  // namespace sparseroot
