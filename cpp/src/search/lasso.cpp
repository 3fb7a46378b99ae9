#include "search/lasso.hpp"

#include "fit/bounded_step.hpp"
#include "fit/relinearization.hpp"
#include "prior/neighbours.hpp"
#include "prior/reweighted.hpp"
#include "search/greedy.hpp"
#include "search/homotopy.hpp"
#include "search/proximal_newton.hpp"

namespace sparseroot {

namespace {

// Lengths come in runs, as in wavelet bands, if neighbours predict this share of their variance.
constexpr double kInRuns = 0.8;
// The most work to spend on the exact path.
constexpr double kHomotopyWork = 1e9;
// The most linear models that a nonlinear system gets.
constexpr int kRelinearizations = 8;
// Another linear model is worth its work while the error falls below this share of the last.
constexpr double kRelinearizationGain = 0.9;

}  // namespace

Lasso::Lasso(SearchTask& task, Variant variant)
    : task_(task), facts_(task.facts), unknowns_(task.unknowns), variant_(variant) {
  if (variant != Variant::kBeyond) return;
  for (const Index j : task.start.support) unknowns_.free.set(j);
  effects_ = task.referee.refit()->complexity.effects;
}

void Lasso::run() {
  task_.score();
  if (variant_ == Variant::kPlain && task_.problem.has_likelihood() && follow_likelihood_path())
    return;
  const bool has_runs = follow(false);
  if (has_runs && variant_ != Variant::kBeyond && facts_.is_linear() && !task_.referee.is_settled())
    follow(true);
}

// False if no point passes the goodness-of-fit test. That happens for an image with more nonzeros
// than readings, whose degrees of freedom only probes can measure.
bool Lasso::follow_likelihood_path() {
  ProximalNewton newton(task_);
  Path& path = newton.follow();
  const bool is_enough = path.is_enough() && path.assessment.error < kInfinity;
  if (is_enough) refit_under_likelihood(path.z.cwiseProduct(newton.units()), path.assessment.error);
  const Entry* refit = task_.referee.refit();
  if (refit == nullptr || !task_.referee.is_clear(*refit)) path.set_surcharge(0.0);
  path.finish();
  return is_enough;
}

// True if it has standardised columns whose lengths came in runs.
bool Lasso::follow(bool keeps_units) {
  bool has_runs = false;
  Fit centre = facts_.is_linear() ? task_.view.base : seeded(task_, task_.start);
  Vector units, z, rows, modelled_change;
  double error = kInfinity;
  const auto follow_path = [&](const Fit& at) -> std::optional<Vector> {
    Linearization model(task_.objective, at);
    if (keeps_units) {
      model.scale_as_a_whole();
    } else {
      has_runs = facts_.choose_units(model) && come_in_runs(model.units());
    }
    Path path(task_, model, effects_);
    if (model.data.allFinite()) solve(model, path);
    path.finish();
    if (path.z.size() == 0) return {};
    const double before = std::exchange(error, path.assessment.error);
    units = model.units();
    z = path.z;
    // Relinearising at a fit that follows the noise would reinforce it, so each round must clearly
    // improve the error.
    const Entry* best = task_.referee.best();
    const double to_beat = best == nullptr || best->form == Form::kShrunk ? before : best->error;
    if (facts_.is_linear() || !(error < kRelinearizationGain * to_beat) || task_.is_spent())
      return {};
    rows = model.matrix.rows;
    modelled_change = model.matrix.multiply((model.x(z) - at.x).cwiseQuotient(units));
    return model.x(z);
  };
  // The step is shortened until it descends, or the linear model holds for most of it.
  const auto accepts = [&](const Fit& trial, double t) {
    const Vector missed = weighted(trial.f - centre.f, rows) - t * modelled_change;
    return trial.cost < centre.cost || missed.norm() <= 0.5 * t * modelled_change.norm();
  };
  relinearize(task_.objective, centre, kRelinearizations, {follow_path, accepts});
  if (z.size() > 0 &&
      (variant_ != Variant::kBeyond || error < kStrongShare * task_.referee.refit()->error))
    refit(z, units, error);
  return has_runs;
}

bool Lasso::come_in_runs(const Vector& units) const {
  Vector levels = units.array().log();
  levels.array() -= levels.mean();
  return predicted_by_neighbours(task_.problem.context(), levels).squaredNorm() >
         kInRuns * levels.squaredNorm();
}

void Lasso::solve(const Linearization& model, Path& path) {
  Context& context = task_.problem.context();
  const bool is_beyond = variant_ == Variant::kBeyond;
  const Vector start = (is_beyond ? task_.start.x : task_.view.base.x).cwiseQuotient(model.units());
  if (variant_ == Variant::kReweighted)
    return Fista(facts_, model, Reweighted(context, unknowns_, model.units()), start, true)
        .follow(path);
  // Among similar columns only the exact path converges, which is worth some work. But if some
  // directions hardly affect the equations, a few FISTA steps do better, because they leave those
  // directions alone.
  const double exact_work = facts_.has_expensive_columns() ? kInfinity : Homotopy::work(facts_);
  const bool is_costlier = exact_work > Fista::work(facts_);
  if (!is_costlier || (exact_work <= kHomotopyWork && !is_beyond)) {
    Homotopy(context, model, unknowns_).follow(path);
    if (!is_costlier || !facts_.is_linear() || facts_.is_well_conditioned()) return;
    path.begin_again();
  }
  Fista(facts_, model, Sparsity(unknowns_, model.units()), start, !is_beyond).follow(path);
}

// An entry's standard error follows from the weights at the fit, under which the noise variance is
// 1.
void Lasso::refit_under_likelihood(const Vector& x, double error) {
  Linearization model(task_.objective, task_.objective.fit_at(x));
  model.standardize(task_.problem.context(), facts_.routine_work() / facts_.product_work());
  refit(x.cwiseQuotient(model.units()), model.units(), std::max(1.0, error));
}

// Refits the significant entries. If many are borderline there is no clear support, and the refit
// is tried only if it is cheap.
void Lasso::refit(Vector z, const Vector& units, double error) {
  const double chance = std::log(real(unknowns_.size));
  double clear = 0.0;
  double doubtful = 0.0;
  unknowns_.each_group([&](Index j, Index width) {
    if (unknowns_.free[j]) return;
    const double excess = z.segment(j, width).squaredNorm() / ((chance + real(width - 1)) * error);
    if (!(excess > 1.0)) z.segment(j, width).setZero();
    clear += excess > 1.0 ? real(width) : 0.0;
    doubtful += excess > 1.0 && excess < 4.0 ? real(width) : 0.0;
  });
  const double work = facts_.selection_work(std::llround(clear));
  const bool is_cheap = !facts_.has_expensive_columns() && work < facts_.routine_work();
  const bool tails_off =
      doubtful > kMostFalseDiscoveryRate * clear || 2.0 * clear > real(task_.equations());
  if (clear == 0.0 || (tails_off && !is_cheap)) return;
  Vector x = z.cwiseProduct(units);
  unknowns_.clip(x);
  Fit fit = task_.objective.fit_at(std::move(x));
  task_.solver.refine(fit, kRoughly);
  task_.objective.report(fit);
  if (facts_.is_linear() || task_.problem.has_likelihood())
    return Stepwise(task_).finish(std::move(fit));
  follow_up(task_, fit);
}

void follow_lasso_beyond(SearchTask& task) {
  const Referee& referee = task.referee;
  if (referee.refit() == nullptr) return follow_lasso(task);
  while (true) {
    const double before = referee.refit()->error;
    Lasso(task, Lasso::Variant::kBeyond).run();
    if (referee.is_settled() || !(referee.refit()->error < kStrongShare * before)) return;
    task.start = task.objective.fit_at(referee.refit()->fit.x);
  }
}

}  // namespace sparseroot
