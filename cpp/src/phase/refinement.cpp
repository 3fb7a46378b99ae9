#include "phase/refinement.hpp"

#include "core/thresholds.hpp"
#include "support/grow_and_prune.hpp"

namespace sparseroot {

namespace {

// A group is tried if its squared gradient exceeds this many variances.
constexpr double kClearGradient = 6;

}  // namespace

Refinement::Refinement(MagnitudeMap& map, const Unknowns& unknowns,
                       const DescriptionLength& description_length, const Score& score, double tol,
                       Progress progress)
    : map_(map),
      unknowns_(unknowns),
      description_length_(description_length),
      score_(score),
      exact_cost_(0.1 * square(std::max(tol, 1e-14)) * map.energy()),
      progress_(std::move(progress)) {}

Complexity Refinement::complexity(const Estimate& estimate) const {
  const Effects effects = effects_of(estimate.x);
  const Index outliers = length(estimate.outliers);
  Complexity complexity{estimate.size + outliers, real(estimate.size + outliers),
                        Vector(length(effects))};
  for (Index g = 0; g < length(effects); ++g)
    complexity.effects[g] = visibility(estimate.size) * effects[g].first;
  return complexity;
}

Estimate Refinement::evaluate(const FieldLoss& loss, Vector x) {
  const Vector intensities = map_.intensities(x);
  double cost = 0.0;
  for (Index i = 0; i < intensities.size(); ++i) {
    const Misfit misfit = loss(i, intensities[i]);
    cost += misfit.weight * square(misfit.residual);
  }
  const Index size = length(unknowns_.support(x));
  return {std::move(x), std::isnan(cost) ? kInfinity : cost, size};
}

Vector Refinement::support_mask(const Vector& x) const {
  const IndexList support = unknowns_.support(x);
  if (length(support) == x.size()) return {};
  Vector mask = Vector::Zero(x.size());
  mask(support).setOnes();
  return mask;
}

Estimate Refinement::fit(const FieldLoss& loss, Vector x, Vector mask, double stall) {
  DescentPlan plan{std::move(mask), 1e-2 * exact_cost_, stall};
  double cost = descend(map_, loss, unknowns_, plan, x, progress_);
  if (!x.allFinite()) return {unknowns_.origin()};
  if (!unknowns_.is_bounded()) {
    const Index size = length(unknowns_.support(x));
    return {std::move(x), std::isnan(cost) ? kInfinity : cost, size};
  }
  // Unknowns that the penalty lets past their bounds are fixed there, and the rest are refitted.
  const auto inside =
      (x.array() >= unknowns_.lower.array() && x.array() <= unknowns_.upper.array()).eval();
  unknowns_.clip(x);
  if (!inside.all() && cost > plan.enough) {
    plan.mask = weighted(inside.cast<double>().matrix(), plan.mask);
    descend(map_, loss, unknowns_, plan, x, progress_);
    unknowns_.clip(x);
  }
  return evaluate(loss, std::move(x));
}

void Refinement::choose_support(const FieldLoss& loss, Estimate& estimate, Index most_groups) {
  constexpr int kMostRounds = 12;
  prune(loss, estimate, most_groups);
  if (strength(estimate) < -kHopelessEvidence) return;
  StepwiseMoves<Estimate> moves;
  moves.proposals.emplace_back([&](const Estimate& at) -> std::optional<Estimate> {
    const Vector mask = widened(loss, at);
    if (mask.size() == 0) return {};
    return fit(loss, at.x, mask);
  });
  moves.prune = [&](Estimate& wider) { prune(loss, wider, most_groups); };
  moves.is_better = [&](const Estimate& wider, const Estimate& present) {
    return score(wider) < score(present) - 1.0;
  };
  moves.is_done = [&](const Estimate& at, int round) {
    return is_exact(at) || (round > 0 && strength(at) < kWeakEvidence);
  };
  grow_and_prune(estimate, kMostRounds, moves);
}

bool Refinement::drop_echoes(const FieldLoss& loss, Estimate& root) {
  constexpr double kFaintest = 1e-10;
  const Effects effects = effects_of(root.x);
  if (effects.empty() || effects.front().first > kFaintest * effects.back().first) return false;
  for (const double share : {1e-2, 1e-4, kRoundingShare}) {
    Vector x = without_faint_groups(root, share * visibility(root.size) * effects.back().first);
    const bool are_many = 3 * length(unknowns_.support(x)) <= 2 * root.size;
    if (share == kRoundingShare ? x == root.x : !are_many) continue;
    Vector mask = support_mask(x);
    Estimate thinner = fit(loss, std::move(x), std::move(mask));
    if (!is_exact(thinner)) continue;
    thinner.outliers = std::move(root.outliers);
    root = std::move(thinner);
    return true;
  }
  return false;
}

Vector Refinement::without_faint_groups(const Estimate& estimate, double least) const {
  Vector x = estimate.x;
  for (const auto& [effect, j] : effects_of(estimate.x)) {
    if (visibility(estimate.size) * effect < least) x.segment(j, unknowns_.width(j)).setZero();
  }
  return x.isZero(0.0) ? estimate.x : x;
}

// The share of a change in the field that shows in the cost. An amplitude responds to only one of
// its two parts, and the other unknowns in use can compensate for some of that.
double Refinement::visibility(Index size) const {
  const double spare = 1.0 - real(size) / real(score_.information.samples);
  return std::max(0.1, spare) / real(map_.width());
}

void Refinement::prune(const FieldLoss& loss, Estimate& estimate, Index most_groups) {
  constexpr int kMostRounds = 6;
  for (int round = 0; round < kMostRounds; ++round) {
    const Index excess = unknowns_.chosen_groups(estimate.x) - most_groups;
    Vector x = thinned(estimate, excess);
    if (x == estimate.x) return;
    Vector mask = support_mask(x);
    Estimate thinner = fit(loss, std::move(x), std::move(mask));
    const bool is_better = is_exact(estimate) ? is_exact(thinner)
                                              : score(thinner) < score(estimate) &&
                                                    !(assess(thinner) > assess(estimate));
    if (excess <= 0 && !is_better) return;
    estimate = std::move(thinner);
  }
}

// The effects on the cost of the groups that may be dropped, smallest first.
Refinement::Effects Refinement::effects_of(const Vector& x) const {
  Effects effects;
  unknowns_.each_group([&](Index j, Index width) {
    if (unknowns_.free[j] || unknowns_.is_zero(x, j)) return;
    const auto squares = map_.column_squares().segment(j, width);
    effects.emplace_back(x.segment(j, width).cwiseAbs2().dot(squares), j);
  });
  std::sort(effects.begin(), effects.end());
  return effects;
}

// x without the smallest groups, at least `least` of them.
Vector Refinement::thinned(const Estimate& estimate, Index least) const {
  const Effects effects = effects_of(estimate.x);
  Index size = estimate.size;
  Index dropped = 0;
  double cost = estimate.cost;
  double best = std::min(score(estimate), 0.0);  // a part without evidence is not worth a refit
  for (Index count = 1; count < length(effects); ++count) {
    cost += visibility(size) * effects[count - 1].first;
    size -= unknowns_.width(effects[count - 1].second);
    if (is_exact(estimate) && cost > exact_cost_) break;
    if (!is_exact(estimate) && score(size, cost) >= best) continue;
    best = score(size, cost);
    dropped = count;
  }
  Vector x = estimate.x;
  for (Index k = 0; k < std::max(dropped, least); ++k) {
    x.segment(effects[k].second, unknowns_.width(effects[k].second)).setZero();
  }
  return x;
}

// The support and the groups whose gradients stand out of the noise; empty if none does.
Vector Refinement::widened(const FieldLoss& loss, const Estimate& estimate) {
  Vector mask = support_mask(estimate.x);
  if (mask.size() == 0) return mask;
  Vector field, gradient;
  map_.forward(estimate.x, field);
  loss.measure(field, field);
  map_.adjoint(field, gradient);
  const Vector steps = map_.precondition(gradient, Vector::Ones(gradient.size()) - mask);
  const double least = kClearGradient * description_length_.variance(estimate.size, estimate.cost);
  Effects gains;
  unknowns_.each_group([&](Index j, Index width) {
    double gain = 0.0;
    for (Index k = j; k < j + width; ++k) {
      if ((steps[k] > 0.0 ? unknowns_.high(k) : unknowns_.low(k)) != 0.0)
        gain += steps[k] * gradient[k];
    }
    if (gain > least * visibility(estimate.size)) gains.emplace_back(-gain, j);
  });
  if (gains.empty()) return {};
  std::sort(gains.begin(), gains.end());
  gains.resize(std::min(length(gains), 4 + estimate.size / unknowns_.usual_width()));
  for (const auto& [gain, j] : gains) mask.segment(j, unknowns_.width(j)).setOnes();
  return mask;
}

}  // namespace sparseroot
