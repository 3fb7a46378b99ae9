// The lasso's path under a likelihood. No one linear model holds along it, so each weight takes
// proximal Newton steps from the last (Friedman, Hastie and Tibshirani, 2010).
#pragma once

#include "sparseroot/prior/sparsity.hpp"
#include "sparseroot/search/fista.hpp"

namespace sparseroot {

class ProximalNewton {
 public:
  explicit ProximalNewton(Assignment& task)
      : task_(task), fit_(task.view.base), first_(task.objective, fit_) {
    task.facts.choose_units(first_);
  }

  const Vector& units() const { return first_.units(); }

  const Path& follow() {
    const Likelihood& law = *task_.problem.verdict.likelihood();
    const Sparsity prior(task_.unknowns, units());
    double weight = solver(first_, prior).begin();
    for (int visit = 0; visit < tuned::kMostWeights && weight > 0.0; ++visit) {
      weight *= tuned::kFall;
      for (int taken = 0; taken < tuned::kNewtonSteps; ++taken) step(prior, weight);
      if (!path_.visit(z(fit_), fit_.cost, law.freedom(fit_.f, fit_.size()))) break;
    }
    path_.finish();
    return path_;
  }

 private:
  Vector z(const Fit& fit) const { return fit.x.cwiseQuotient(units()); }

  Fista solver(const Linearization& model, const Prior& prior) const {
    return {task_.facts, model, prior, z(fit_), false, false};
  }

  void step(const Sparsity& prior, double weight) {
    Linearization model(task_.objective, fit_);
    model.matrix.columns = units();
    Fista fista = solver(model, prior);
    if (!(fista.begin() > 0.0)) return;
    Vector x = model.x(fista.advance(weight, tuned::kMostProximalSteps).x);
    const auto value = [&](const Fit& fit) { return 0.5 * fit.cost + weight * prior.norm(z(fit)); };
    for (int halving = 0; halving < tuned::kMostHalvings; ++halving, x = 0.5 * (x + fit_.x)) {
      Fit trial = task_.objective.fit_at(x);
      if (value(trial) < value(fit_)) {
        fit_ = std::move(trial);
        return;
      }
    }
  }

  Assignment& task_;
  Fit fit_;
  Linearization first_;  // whose units all later models keep
  Vector no_effects_;
  Path path_{task_, first_, no_effects_};
};

}  // namespace sparseroot
