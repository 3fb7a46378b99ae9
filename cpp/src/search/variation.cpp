#include "search/variation.hpp"

#include "fit/relinearization.hpp"
#include "outliers/reweighting.hpp"
#include "search/fista.hpp"
#include "support/regions.hpp"

namespace sparseroot {

namespace {

// The ratio of one weight to the last. The error is even flatter than the lasso's.
constexpr double kVariationFall = 0.4;
// The most linear models. Magnitudes need this many.
constexpr int kVariationRounds = 25;
// The minimum is reached once a few steps gain only this share of the objective.
constexpr double kSolvedVariation = 2e-5;
// The most blocks of a few steps, at a weight that the caller has given.
constexpr int kMostProximalBlocks = 1000;
// The weight of the Bregman iteration, as a share of x's usual difference. Less moves x too slowly.
constexpr double kAddingBack = 0.1;
// While the weight is being chosen, a few steps that gain only this share of the objective are
// enough.
constexpr double kRoughVariation = 0.03;
// The passes that refine the flat regions. Later ones gain next to nothing.
constexpr int kRegionPasses = 8;
// A round that leaves more than this share of the cost has stalled.
constexpr double kVariationProgress = 0.9;
// Adding the residual back makes progress while it leaves less than this share of the cost.
constexpr double kAddingBackProgress = 0.5;

}  // namespace

VariationPath::VariationPath(Assignment& task)
    : task_(task),
      problem_(task.problem),
      prior_(*problem_.options.variation),
      centre_(task.start) {
  task.facts.has_expensive_columns();  // measured now, since measuring replaces a model's Jacobian
}

void VariationPath::run() {
  const double enough = prior_.lam ? kSolvedVariation : kRoughVariation;
  std::optional<TotalVariation> prior;
  Point best;
  Vector rows, modelled;
  double unit = 0.0;
  double before = kInfinity;
  bool holds = false;  // the linear model, at its minimum
  int rounds = 0;
  const auto value = [&](const Fit& of) {
    return 0.5 * task_.objective.cost(of.f.cwiseProduct(kept_)) +
           weight_ * unit * prior->value(of.x / unit);
  };
  const auto solve = [&](const Fit& centre) -> std::optional<Vector> {
    Linearization model(task_.objective, centre);
    leave_out_flagged(model);
    unit = model.units()[0];
    prior.emplace(problem_.context(), task_.unknowns, prior_.shape, unit);
    const Vector start = centre.x / unit;
    best = prior_.lam ? minimum(model, *prior, start) : best_on_path(model, *prior, start);
    if (best.z.size() == 0) return {};
    rows = model.matrix.rows;
    modelled = model.matrix.multiply(best.z) - model.data;
    weight_ = best.weight / unit;
    error_ = best.score;
    before = value(centre);
    return model.x(best.z);
  };
  const auto accepts = [&](const Fit& trial, double t) {
    const double missed = (weighted(trial.f, rows) - modelled).squaredNorm();
    holds = t == 1.0 && (task_.facts.is_linear() || missed <= enough * modelled.squaredNorm());
    return holds || value(trial) < before;
  };
  const auto goes_on = [&](bool has_moved) {
    if (has_moved) task_.objective.report(centre_);
    // A likelihood's weights move with the fit, though the model may hold.
    const double least_gain = !holds ? 0.1 * enough : enough;
    const bool has_arrived =
        (holds && !problem_.has_likelihood()) || value(centre_) > (1.0 - least_gain) * before;
    const bool has_flagged = task_.unknowns.has_outliers() && flag_anew();
    // A given weight has one answer, which is the last.
    const bool is_last = (has_arrived && !has_flagged) || ++rounds == kVariationRounds;
    if (is_last || !prior_.lam) offer(centre_, Form::kShrunk, best.freedom);
    return !is_last;
  };
  relinearize(task_.objective, centre_, kVariationRounds, {solve, accepts, goes_on});
  if (!prior_.lam) seek_root();
}

void VariationPath::leave_out_flagged(Linearization& model) const {
  if (task_.unknowns.has_outliers()) {
    model.matrix.rows = weighted(kept_, model.matrix.rows);
    model.data.array() *= kept_.array();
  }
  model.scale_as_a_whole(task_.unknowns.signal);
}

VariationPath::Point VariationPath::best_on_path(const Linearization& model,
                                                 const TotalVariation& prior, const Vector& start) {
  Fista fista(task_.facts, model, prior, start, true);
  const double first = fista.begin();
  const double highest = weight_ > 0.0 ? weight_ * model.units()[0] / kVariationFall : first;
  std::array<Point, 3> around;  // the best point, between its neighbours on the path
  Point last;                   // unless it is one of those
  double cost = kInfinity;
  for (int visit = 0; visit < kMostWeights && highest > 0.0; ++visit) {
    const double weight = highest * std::pow(kVariationFall, visit);
    Fista::Point point = fista.move_to(weight);
    const double before = std::exchange(cost, point.cost);
    const double freedom = point.freedom + real(flagged());
    const double score = task_.score()(cost, {std::llround(freedom), freedom}).score;
    const bool gains = score < (1.0 - 0.5 * fista.standard_error()) * around[1].score;
    Point next{std::move(point.z), weight, freedom, score};
    if (score < around[1].score) {
      Point& before_it = last.z.size() > 0 ? last : around[around[2].z.size() > 0 ? 2 : 1];
      around = {std::exchange(before_it, {}), std::move(next), {}};
    } else {
      (around[2].z.size() == 0 ? around[2] : last) = std::move(next);
    }
    if (task_.score().demands.is_missed(cost, std::llround(freedom)) &&
        cost < kVariationProgress * before)
      continue;
    // Until the weight is small enough to matter, the score stands still.
    const bool is_flat = visit < 2 || freedom < kFewestSpare;
    if ((!gains && !is_flat) || cost < kNearlyExactShare * task_.objective.reference()) break;
  }
  return at_vertex(around);
}

// The mean of the best point and a neighbour, where a parabola through the scores is lowest.
VariationPath::Point VariationPath::at_vertex(const std::array<Point, 3>& around) const {
  const Point& best = around[1];
  const double above = std::log(around[0].score / best.score);
  const double below = std::log(around[2].score / best.score);
  const double share = 0.5 * std::abs(above - below) / (above + below);
  if (!(share > 0.0) || problem_.verdict.noise_given()) return best;
  const Point& other = around.at(above < below ? 0 : 2);
  return {best.z + share * (other.z - best.z),
          best.weight * std::pow(other.weight / best.weight, share),
          best.freedom + share * (other.freedom - best.freedom), best.score};
}

// Each time the objective stalls, the proximal map is made more exact, until that gains nothing.
VariationPath::Point VariationPath::minimum(const Linearization& model, const TotalVariation& prior,
                                            const Vector& start) {
  Fista fista(task_.facts, model, prior, start, false, false);
  Point best{start, prior_.lam.value_or(0.0) * model.units()[0]};
  if (!(fista.begin() >= 0.0)) return best;
  double lowest = kInfinity;
  for (int block = 0, refined = -1; block < kMostProximalBlocks; ++block) {
    const Iterate& point = fista.advance(best.weight, *prior.steps < 4 * kDualSteps ? 5 : 2);
    const double value = 0.5 * point.f.squaredNorm() + best.weight * prior.value(point.x);
    const double gain = (lowest - value) / value;
    if (value < lowest) best.z = point.x, lowest = value;
    if (gain > kSolvedVariation) continue;
    if (gain < 0.0) fista.restart();
    if (refined == block - 1 || *prior.steps >= 8 * kDualSteps) break;
    *prior.steps *= 2;
    refined = block;
  }
  const Regions regions(task_.unknowns, prior_.shape, best.z, 1e-3);
  best.freedom = real(std::min(regions.count() + flagged(), problem_.informative_equations - 1));
  return best;
}

// True if more than a few flags have changed.
bool VariationPath::flag_anew() {
  Reweighting reweighting(problem_, 1.0, 0.0);
  reweighting.observe(
      moduli(weighted(centre_.f, task_.objective.weights(centre_.f).cwiseSqrt()),
             problem_.evaluator.structure().complex_equations ? centre_.f.size() : 0));
  reweighting.assume_noise_above(known_noise());
  const Vector before = std::exchange(kept_, Vector::Ones(kept_.size()));
  kept_(reweighting.outliers()).setZero();
  return 20 * (before.array() != kept_.array()).count() > flagged();
}

double VariationPath::known_noise() const {
  if (problem_.verdict.has_sigma() && task_.objective.is_literal()) return 1.0;
  return std::sqrt(kExactShare * task_.objective.reference() / real(kept_.size()));
}

// True if it is a root.
bool VariationPath::offer(Fit fit, Form form, double freedom) {
  if (flagged() > 0) {
    fit.x.tail(kept_.size()) = fit.f.cwiseProduct(Vector::Ones(kept_.size()) - kept_);
    task_.objective.evaluate(fit);
  }
  if (form == Form::kRefit && !is_exact(task_.objective, fit.cost)) return false;
  problem_.verdict.assume_freedom(std::llround(freedom));
  Candidate candidate =
      describe(task_.objective, std::move(fit), form, {std::llround(freedom), freedom});
  candidate.weight = form == Form::kShrunk ? weight_ : 0.0;
  task_.offer(std::move(candidate));
  return true;
}

// The least cost of any refit, or 0 once one is a root.
double VariationPath::refit_regions(const Vector& x) {
  double least = kInfinity;
  Index tried = 0;
  for (const double share : {0.03, 0.003}) {
    const Regions regions(task_.unknowns, prior_.shape, x, share);
    if (2 * regions.count() > problem_.informative_equations ||
        std::exchange(tried, regions.count()) == regions.count())
      continue;
    Fit fit = regions.refit(task_.objective, x, kept_);
    if (fit.cost == kInfinity) continue;
    const double cost = task_.objective.cost(fit.f.cwiseProduct(kept_));
    least = std::min(least, cost);
    if (!is_exact(task_.objective, cost)) continue;
    const Regions fewest(task_.unknowns, prior_.shape, fit.x, 1e-7);
    Fit merged = fewest.refit(task_.objective, fit.x, kept_);
    if (offer(std::move(merged), Form::kRefit, real(fewest.count() + flagged())) ||
        offer(std::move(fit), Form::kRefit, real(regions.count() + flagged())))
      return 0.0;
  }
  return least;
}

// Adding the residual back to the data leads to the root of least variation, at a weight that is
// large enough to move x (Osher, Burger, Goldfarb, Xu and Yin, 2005).
void VariationPath::seek_root() {
  const double expected = error_ * real(problem_.informative_equations);
  if (problem_.verdict.noise_given() || !(expected < kSeemsExactShare * task_.view.baseline))
    return;
  double least = refit_regions(centre_.x);
  Fit point = centre_;
  for (int round = 0, idle = 0; least > 0.0 && idle < 2 && round < kMostWeights; ++round) {
    Linearization model(task_.objective, point);
    leave_out_flagged(model);
    const double unit = model.units()[0];
    const TotalVariation prior(problem_.context(), task_.unknowns, prior_.shape, unit);
    Fista fista(task_.facts, model, prior, point.x / unit, false);
    if (!(fista.begin() >= 0.0)) return;
    const double weight = kAddingBack * prior.weight_for_nonzeros(point.x / unit, 0.0);
    for (int pass = 0; pass < kRegionPasses; ++pass) {
      point.x = model.x(fista.advance(weight, kMostProximalSteps).x);
      fista.add_back(model.matrix.multiply(point.x / unit) - model.data);
    }
    task_.objective.evaluate(point);
    task_.objective.report(point);
    const double found = refit_regions(point.x);
    // Regions that fit far worse than the estimate itself will not become a root.
    idle = found < kAddingBackProgress * least              ? 0
           : found > kSeemsExactShare * task_.view.baseline ? 2
                                                            : idle + 1;
    least = std::min(least, found);
  }
}

}  // namespace sparseroot
