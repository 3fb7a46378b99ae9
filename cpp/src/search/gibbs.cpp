#include "search/gibbs.hpp"

#include "support/support.hpp"

namespace sparseroot {

namespace {

// The most columns whose Gram matrix the sampler keeps.
constexpr Index kSampledColumns = 1200;
// With this many sweeps, the error of the mean is well below the spread of the samples.
constexpr int kSweeps = 120;
// A mean whose square is below this share of the noise's variance is set to 0.
constexpr double kNegligibleMean = 0.02;

}  // namespace

double GibbsSampler::work(Facts& facts) {
  const Unknowns& unknowns = facts.problem.unknowns;
  if (!facts.is_linear() || unknowns.is_bounded() || unknowns.usual_width() > 1) return kInfinity;
  const double columns = real(std::min(unknowns.size, kSampledColumns));
  return kProductWork * real(facts.problem.equations()) * square(columns);
}

GibbsSampler::GibbsSampler(SearchTask& task)
    : task_(task),
      objective_(task.objective),
      problem_(task.problem),
      random_(problem_.random),
      model_(problem_.context()),
      wide_(task.start) {}

void GibbsSampler::run() {
  constexpr int kSettlingSweeps = kSweeps / 5;
  if (!begin()) return;
  Vector sum = Vector::Zero(values_.size());
  double costs = 0.0;
  double noises = 0.0;
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    if (sweep == kSettlingSweeps) sum.setZero(), costs = noises = 0.0;
    draw_levels();
    draw_effects(sum);
    costs += cost_;
    noises += noise_;
  }
  const double sweeps = kSweeps - kSettlingSweeps;
  const Vector mean = sum / sweeps;
  Fit fit = without_traces(mean, noises / sweeps);
  for (Index c = 0; c < mean.size(); ++c) add(c, mean[c] - values_[c]);
  // By Stein's identity, the fit's degrees of freedom are the spread of the samples around it.
  const double freedom = real(length(free_)) + std::max(0.0, (costs - sweeps * cost_) / noises);
  if (!(fit.cost < kInfinity && freedom < kInfinity) || problem_.unknowns.chosen_groups(fit.x) == 0)
    return;
  objective_.report(fit);
  const double squared_terms = fit.x(wide_.support).cwiseProduct(model_.lengths()).squaredNorm();
  const Complexity complexity{fit.size(), freedom};
  task_.offer(describe(objective_, std::move(fit), Form::kShrunk, complexity, squared_terms));
}

bool GibbsSampler::begin() {
  constexpr Index kCandidates = kSampledColumns;
  const Index shrunk_size = wide_.size();
  if (2 * shrunk_size > kCandidates) return false;
  grow(objective_, wide_, kCandidates - shrunk_size);
  Jacobian& jacobian = problem_.evaluator.linearize(wide_.x, wide_.support);
  if (!model_.build(jacobian, objective_.weights(wide_.f), wide_.f) ||
      model_.dense_gram() == nullptr)
    return false;
  gram_ = model_.dense_gram()->selfadjointView<Eigen::Lower>();
  pulls_ = -model_.gradient();
  cost_ = wide_.cost;
  for (Index c = 0; c < wide_.size(); ++c) {
    if (problem_.unknowns.free[wide_.support[c]]) free_.push_back(c);
  }
  project_out_free();
  for (Index c = 0; c < values_.size(); ++c) {
    if (values_[c] != 0.0) effects_.push_back({c, values_[c]});
  }
  // The smaller half of a shrunk fit is mostly chance.
  std::sort(effects_.begin(), effects_.end(), [](const Effect& a, const Effect& b) {
    return std::pair(std::abs(a.size), a.place) > std::pair(std::abs(b.size), b.place);
  });
  for (Index e = (length(effects_) + 1) / 2; e < length(effects_); ++e) remove(effects_[e]);
  effects_.resize(effects_.size() + 10);
  return cost_ > 0.0;
}

void GibbsSampler::add(Index c, double size) {
  cost_ -= size * (2.0 * pulls_[c] - size);
  pulls_ -= size * gram_.col(c);
  values_[c] += size;
  has_odds_ = false;
}

void GibbsSampler::remove(Effect& effect) {
  if (effect.place != kAbsent) add(effect.place, -effect.size);
  effect = {};
}

double GibbsSampler::chi_squared(Index freedom) {
  constexpr Index kMany = 30;
  if (freedom < kMany) return random_.normal(freedom).squaredNorm();
  return chi_squared_quantile(freedom, random_.normal());
}

// The free unknowns are refitted for every draw, so they are swept out of the Gram matrix.
void GibbsSampler::project_out_free() {
  for (const Index c : free_) {
    const Vector line = gram_.col(c);
    if (!(line[c] > 1e-12)) continue;
    cost_ -= square(pulls_[c]) / line[c];
    pulls_ -= (pulls_[c] / line[c]) * line;
    for (Index j = 0; j < line.size(); ++j) gram_.col(j) -= (line[j] / line[c]) * line;
  }
  const Vector stretch =
      (gram_.diagonal().array() > 1e-12).select(gram_.diagonal().array().rsqrt(), 0.0);
  for (Index j = 0; j < stretch.size(); ++j) gram_.col(j).array() *= stretch[j] * stretch.array();
  pulls_.array() *= stretch.array();
  scales_ = model_.scales().cwiseProduct(stretch);
  values_ =
      (scales_.array() > 0.0).select(Vector(wide_.x(wide_.support)).cwiseQuotient(scales_), 0.0);
}

void GibbsSampler::draw_levels() {
  Index present = 0;
  double squares = 0.0;
  for (const Effect& effect : effects_) {
    present += effect.place != kAbsent ? 1 : 0;
    squares += square(effect.size);
  }
  noise_ = cost_ / chi_squared(task_.samples() - length(free_));
  // A prior pseudo-observation of two standard deviations keeps the effect variance from collapsing
  // when no effect is present.
  const double variance = (squares + 4.0 * noise_) / chi_squared(present + 1);
  kept_ = variance / (variance + noise_);
  const double present_draw = chi_squared(2 * present + 2);
  presence_odds_ = present_draw / chi_squared(2 * (length(effects_) - present) + 2);
  has_odds_ = false;
}

// Where one more effect would go, and the chance that it is present at all.
void GibbsSampler::weigh_places() {
  odds_ = (0.5 * kept_ / noise_) * pulls_.array().square();
  odds_(free_).setConstant(-kInfinity);
  const double best = odds_.maxCoeff();
  odds_ = (odds_.array() - best).max(-50.0).exp();
  const double total = odds_.sum();
  odds_ /= total;
  const double mean_evidence = std::sqrt(1.0 - kept_) * total / real(problem_.unknowns.size);
  presence_ = 1.0 / (1.0 + std::exp(-best) / (presence_odds_ * mean_evidence));
  has_odds_ = true;
  problem_.context().spend(20.0 * real(odds_.size()));
}

// Adds each draw's conditional mean to `sum`, which varies less than the draw itself.
void GibbsSampler::draw_effects(Vector& sum) {
  for (Effect& effect : effects_) {
    remove(effect);
    if (!has_odds_) weigh_places();
    sum += (presence_ * kept_) * odds_.cwiseProduct(pulls_);
    if (!(random_.uniform() < presence_)) continue;
    Index c = 0;
    for (double left = random_.uniform(); c + 1 < odds_.size() && left >= odds_[c]; ++c)
      left -= odds_[c];
    effect = {c, kept_ * pulls_[c] + std::sqrt(kept_ * noise_) * random_.normal()};
    add(c, effect.size);
  }
}

// Every candidate has some part in the mean. Those far below the noise become exact zeros.
Fit GibbsSampler::without_traces(const Vector& mean, double noise) {
  Vector x = Vector::Zero(wide_.x.size());
  x(wide_.support) = mean.cwiseProduct(scales_);
  Ranking ranking;
  for (Index c = 0; c < mean.size(); ++c) {
    const Index j = wide_.support[c];
    if (!problem_.unknowns.free[j] && square(mean[c]) > kNegligibleMean * noise)
      ranking.emplace_back(square(mean[c]), j);
  }
  const Index budget = scaled(task_.equations(), 0.5);
  Fit fit = objective_.fit_at(keep_best(problem_.unknowns, std::move(ranking), budget, x));
  const IndexList support = std::exchange(fit.support, task_.view.base.support);
  task_.solver.refine(fit, kToConvergence);
  fit.support = support;
  return fit;
}

}  // namespace sparseroot
