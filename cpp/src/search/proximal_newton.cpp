#include "search/proximal_newton.hpp"

#include "select/folds.hpp"

namespace sparseroot {

namespace {

// The steps at one weight. The next weight carries on from there.
constexpr int kNewtonSteps = 2;

}  // namespace

Path& ProximalNewton::follow() {
  const Sparsity prior(task_.unknowns, units());
  Fit fit = task_.view.base;
  if (needs_validation()) deal_folds();
  double weight = solver(first_, prior, fit).begin();
  for (int visit = 0; visit < kMostWeights && weight > 0.0; ++visit) {
    weight *= kWeightRatio;
    for (int taken = 0; taken < kNewtonSteps; ++taken) step(task_.objective, prior, weight, fit);
    const double freedom =
        folds_.empty()
            ? real(fit.size())
            : task_.score().freedom_at(fit.cost, fit.size(), held_out_deviance(prior, weight));
    if (!path_.visit(z(fit), fit.cost, freedom)) break;
  }
  return path_;
}

// A count of nonzeros misjudges a fit of classes, of which only those near the boundary weigh
// much. With many samples to each unknown, that changes the predictions too little to matter.
bool ProximalNewton::needs_validation() const {
  constexpr Index kSamplesPerUnknown = 30;
  return likelihood_.has_classes() &&
         task_.score().information.samples < kSamplesPerUnknown * task_.unknowns.size;
}

void ProximalNewton::deal_folds() {
  // Within the scatter of a cross-validation, a clear support is the better guess.
  path_.set_surcharge(2.0 * kChoiceOfFit);
  const Vector gradient =
      first_.matrix.multiply_transposed(weighted(task_.view.base.f, first_.matrix.rows));
  const Vector keys = first_.matrix.multiply(gradient);
  for (Vector& shares : fold_shares(task_.problem, task_.view.base.f, keys)) {
    Objective objective = task_.objective;
    objective.set_loss(std::make_shared<Subsample>(likelihood_, 1.0 - shares.array()));
    Fit fit = task_.view.base;
    fit.cost = objective.cost(fit.f);
    folds_.push_back({objective, std::move(fit), std::move(shares)});
  }
}

// Moves each fold's fit to the weight that goes with its fewer samples.
double ProximalNewton::held_out_deviance(const Sparsity& prior, double weight) {
  // Folds that share out each class evenly do not show what fitting the classes' rates costs.
  const Fit& base = task_.view.base;
  const Score& score = task_.score();
  double sum =
      score(base.cost, {base.size(), real(base.size())}).error * real(score.information.samples) -
      base.cost;
  for (Fold& fold : folds_) {
    step(fold.objective, prior, weight * (1.0 - 1.0 / real(kFolds)), fold.fit);
    sum += likelihood_.value(fold.fit.f, fold.shares);
  }
  return sum;
}

void ProximalNewton::step(const Objective& objective, const Sparsity& prior, double weight,
                          Fit& fit) const {
  constexpr double kNegligible = 0.01;  // of a deviance, whose noise is 1
  Linearization model(objective, fit);
  model.matrix.columns = units();
  Fista fista = solver(model, prior, fit);
  if (!(fista.begin() > 0.0)) return;
  Vector x = model.x(fista.advance(weight, kMostProximalSteps, kNegligible).x);
  const auto value = [&](const Fit& at) { return 0.5 * at.cost + weight * prior.norm(z(at)); };
  for (int halving = 0; halving < kMostHalvings; ++halving, x = 0.5 * (x + fit.x)) {
    Fit trial = objective.fit_at(x);
    if (value(trial) < value(fit)) {
      fit = std::move(trial);
      return;
    }
  }
}

}  // namespace sparseroot
