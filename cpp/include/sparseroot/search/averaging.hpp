// Under heavy noise many supports explain the data about as well, and their average predicts better
// than any of them. Gibbs sampling visits them in proportion to their evidence: x is a sum of
// effects, each absent or on one unknown, and each in turn is drawn anew given the others. The
// noise, the effects' size and the share that is present are drawn as well.
#pragma once

#include "sparseroot/search/shrunk_fit.hpp"
#include "sparseroot/support/support.hpp"

namespace sparseroot {

// Sizes are in units that give every column a length of 1.
class SupportAverage {
 public:
  static bool suits(const Problem& problem) {
    const Unknowns& unknowns = problem.unknowns;
    return problem.offers().constant_jacobian && !unknowns.is_bounded() &&
           unknowns.usual_width() == 1;
  }

  // `start` is a shrunk fit, which names the candidates and the first effects.
  SupportAverage(Objective& objective, const Fit& start)
      : objective_(objective),
        problem_(objective.problem()),
        random_(problem_.random),
        model_(problem_.context()),
        wide_(start) {}

  std::optional<ShrunkFit> run() {
    constexpr int kSweeps = 120;
    constexpr int kSettlingSweeps = kSweeps / 5;
    if (!begin()) return std::nullopt;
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
    const double freedom = std::max(0.0, (costs - sweeps * cost_) / noises);
    const double absorbed = freedom / real(problem_.informative_equations);
    const double error = predictive_cost(cost_, absorbed);
    if (!(error < kInfinity)) return std::nullopt;
    return ShrunkFit{std::move(fit), absorbed, error, Vector()};
  }

 private:
  static constexpr Index kAbsent = -1;

  struct Effect {
    Index place = kAbsent;
    double size = 0.0;
  };

  bool begin() {
    constexpr Index kCandidates = 1200;
    const Index shrunk_size = wide_.size();
    if (2 * shrunk_size > kCandidates) return false;
    grow(objective_, wide_, kCandidates - shrunk_size);
    Jacobian& jacobian = problem_.evaluator.linearize(wide_.x, wide_.support);
    if (!model_.build(jacobian, objective_.weights(), wide_.f) || model_.dense_gram() == nullptr)
      return false;
    gram_ = model_.dense_gram()->selfadjointView<Eigen::Lower>();
    values_ = wide_.x(wide_.support).cwiseProduct(model_.lengths());
    pulls_ = -model_.gradient();
    cost_ = wide_.cost;
    for (Index c = 0; c < values_.size(); ++c) {
      if (problem_.unknowns.free[wide_.support[c]]) {
        free_.push_back(c);
      } else if (values_[c] != 0.0) {
        effects_.push_back({c, values_[c]});
      }
    }
    // The smaller half of a shrunk fit is mostly chance.
    std::sort(effects_.begin(), effects_.end(), [](const Effect& a, const Effect& b) {
      return std::pair(std::abs(a.size), a.place) > std::pair(std::abs(b.size), b.place);
    });
    for (Index e = (length(effects_) + 1) / 2; e < length(effects_); ++e) remove(effects_[e]);
    effects_.resize(effects_.size() + 10);
    return cost_ > 0.0;
  }

  void add(Index c, double size) {
    cost_ -= size * (2.0 * pulls_[c] - size);
    pulls_ -= size * gram_.col(c);
    values_[c] += size;
    has_odds_ = false;
  }

  void remove(Effect& effect) {
    if (effect.place != kAbsent) add(effect.place, -effect.size);
    effect = {};
  }

  double chi_squared(Index freedom) {
    constexpr Index kMany = 30;
    if (freedom < kMany) return random_.normal(freedom).squaredNorm();
    const double spread = 2.0 / (9.0 * real(freedom));  // Wilson and Hilferty's cube
    return real(freedom) * std::pow(1.0 - spread + std::sqrt(spread) * random_.normal(), 3);
  }

  void draw_levels() {
    Index present = 0;
    double squares = 0.0;
    for (const Effect& effect : effects_) {
      present += effect.place != kAbsent ? 1 : 0;
      squares += square(effect.size);
    }
    noise_ = cost_ / chi_squared(problem_.informative_equations);
    // One imagined effect of two deviations keeps the size from collapsing when none is present.
    const double variance = (squares + 4.0 * noise_) / chi_squared(present + 1);
    kept_ = variance / (variance + noise_);
    const double present_draw = chi_squared(2 * present + 2);
    presence_odds_ = present_draw / chi_squared(2 * (length(effects_) - present) + 2);
    for (const Index c : free_) add(c, pulls_[c] + std::sqrt(noise_) * random_.normal());
    has_odds_ = false;
  }

  // Where one more effect would go, and the chance that it is present at all.
  void weigh_places() {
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

  // Adds to `sum` what each draw is expected to give, which varies less than the draw.
  void draw_effects(Vector& sum) {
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
    sum(free_) += values_(free_);
  }

  // Every candidate has some part in the mean. Those far below the noise become exact zeros.
  Fit without_traces(const Vector& mean, double noise) const {
    Vector x = Vector::Zero(wide_.x.size());
    x(wide_.support) = mean.cwiseProduct(model_.scales());
    Ranking ranking;
    for (Index c = 0; c < mean.size(); ++c) {
      const Index j = wide_.support[c];
      if (!problem_.unknowns.free[j] && square(mean[c]) > 0.02 * noise)
        ranking.emplace_back(square(mean[c]), j);
    }
    const Index budget = scaled(problem_.informative_equations, 0.5);
    return objective_.fit_at(keep_best(problem_.unknowns, std::move(ranking), budget, x));
  }

  Objective& objective_;
  Problem& problem_;
  Random& random_;
  LinearModel model_;
  Fit wide_;  // the start, with the candidates as its support
  Matrix gram_;
  IndexList free_;
  std::vector<Effect> effects_;
  Vector values_;
  Vector pulls_;  // each column's product with what is left of the data
  Vector odds_;
  double cost_ = 0.0;
  double noise_ = 0.0;
  double kept_ = 0.0;  // the share of a pull that an effect takes up
  double presence_odds_ = 1.0;
  double presence_ = 0.0;
  bool has_odds_ = false;
};

}  // namespace sparseroot
