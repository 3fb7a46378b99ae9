// The lasso's path under a likelihood with deviance D: for geometrically falling weights lam,
//   minimise F(z) = D(z) / 2 + lam |z|_1   (for groups, a sum of norms).
// No one linear model holds along it, so each weight takes proximal Newton steps from the last
// (Friedman, Hastie and Tibshirani, 2010). With B z = data the reweighted linearisation at z,
//   v = argmin |B v - data|^2 / 2 + lam |v|_1,   z+ = z + t (v - z),
// where t is the first of 1, 1/2, 1/4, ... that lowers F. Unlike in the paper, v comes from FISTA,
// not coordinate descent, and each weight takes a fixed, small number of steps.
//
// A Path scores each point, with its nonzeros as its degrees of freedom. That count misjudges a
// classifier with few samples to each unknown. In that case K-fold cross-validation runs beside the
// path, one step per fold at the weight lam (1 - 1 / K), and the degrees of freedom are those at
// which the score would predict the held-out deviance.
#pragma once

#include "sparseroot/prior/sparsity.hpp"
#include "sparseroot/search/fista.hpp"
#include "sparseroot/select/folds.hpp"

namespace sparseroot {

// The steps at one weight. The next weight carries on from there.
inline constexpr int kNewtonSteps = 2;

class ProximalNewton {
 public:
  explicit ProximalNewton(Assignment& task) : task_(task), first_(task.objective, task.view.base) {
    task.facts.choose_units(first_);
  }

  const Vector& units() const { return first_.units(); }

  // The caller finishes it, and lifts its surcharge if no support stands clear.
  Path& follow() {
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

 private:
  struct Fold {
    Objective objective;  // on the other folds
    Fit fit;
    Vector shares;  // of each equation's readings, that are held out
  };

  // A count of nonzeros misjudges a fit of classes, of which only those near the boundary weigh
  // much. With many samples to each unknown, that changes the predictions too little to matter.
  bool needs_validation() const {
    constexpr Index kSamplesPerUnknown = 30;
    return likelihood_.has_classes() &&
           task_.score().information.samples < kSamplesPerUnknown * task_.unknowns.size;
  }

  void deal_folds() {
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
  double held_out_deviance(const Sparsity& prior, double weight) {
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

  Vector z(const Fit& fit) const { return fit.x.cwiseQuotient(units()); }

  Fista solver(const Linearization& model, const Prior& prior, const Fit& fit) const {
    return {task_.facts, model, prior, z(fit), false, false};
  }

  void step(const Objective& objective, const Sparsity& prior, double weight, Fit& fit) const {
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

  Assignment& task_;
  const Likelihood& likelihood_ = *task_.problem.verdict.likelihood();
  Linearization first_;  // whose units all later models keep
  std::vector<Fold> folds_;
  Vector no_effects_;
  Path path_{task_, first_, no_effects_};
};

}  // namespace sparseroot
