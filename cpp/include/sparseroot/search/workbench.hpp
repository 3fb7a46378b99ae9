// What the stages of a sparse plan share: the objective, the tools, and the best outcomes so far.
#pragma once

#include "sparseroot/fit/least_squares.hpp"
#include "sparseroot/fit/starts.hpp"
#include "sparseroot/plan/plans.hpp"
#include "sparseroot/search/ledger.hpp"
#include "sparseroot/search/restarts.hpp"
#include "sparseroot/search/scrutiny.hpp"
#include "sparseroot/search/weighting.hpp"

namespace sparseroot {

struct Workbench {
  Workbench(Problem& given, Trail& trail, const Iterate& first)
      : problem(given), objective(given, trail), evidence(given) {
    objective.use_surrogate(true);
    problem.evaluator.expect_linearizations(true);
    if (!has_dear_columns || !has_even_rows(problem)) balance_equations(objective, first.x);
    // Weights must not blow up the noise in rows that are nearly empty.
    const bool may_be_noise =
        first.x.isZero(0.0) && !objective.uses_surrogate() && may_scrutinize();
    if (may_be_noise && favours_plain_weights(objective, first.f, 10.0))
      objective.set_weights(Vector());
    start = objective.uses_surrogate()
                ? objective.fit_at(first.x)
                : Fit{first.x, problem.unknowns.support(first.x), first.f, objective.cost(first.f)};
    set_baseline();
  }

  Problem& problem;
  Objective objective;
  GaussNewton solver{objective};
  Evidence evidence;
  Ledger ledger{solver, evidence};
  Attempts attempts{solver, evidence};
  Restarts restarts{problem, attempts};
  Fit start;
  Fit base;  // the free unknowns alone, which searches start from and are measured against
  std::optional<ShrunkFit> shrunk;
  bool has_dear_columns = gives_only_products(problem);
  std::optional<bool> similar_columns;
  bool has_checked_columns = false;
  bool has_learnt_relevance = false;
  bool has_shrunk = false;
  bool has_weighed_doubt = false;
  bool answers_with_shrunk = false;
  bool origin_defined = true;
  bool suspects_root = false;  // of being mostly noise
  bool is_restated = false;    // for noise
  int sparse_attempts = 0;
  int dense_attempts = 0;

  bool has_noise_floor() const { return ledger.strength() > Evidence::kWeak; }
  bool has_strong_fit() const { return ledger.strength() > Evidence::kStrong; }
  bool within_budget(double share) const { return problem.context().work() < share * kWorkBudget; }

  bool may_be_dense() const {
    const Unknowns& unknowns = problem.unknowns;
    if (unknowns.has_outliers() && problem.informative_equations <= unknowns.signal) return false;
    return objective.trail().is_allowed(Vector::Ones(unknowns.size));
  }

  // The outcome that would be the answer as things stand. A root with no equation to spare is none.
  const Fit* lead() const {
    const bool is_told = ledger.root() != nullptr && evidence.strength(*ledger.root()) > 0.0;
    return is_told || ledger.best() == nullptr ? ledger.root() : ledger.best();
  }

  // Where to linearise f before any fit can be trusted.
  const Fit& centre() {
    const bool uses_lead = problem.offers().constant_jacobian || problem.offers().phase_blind;
    return lead() != nullptr && (uses_lead || attempts.needs_seed(base)) ? *lead() : base;
  }

  // Statistics need equations, and those of outliers are the robust searches' business.
  bool may_scrutinize() const {
    return problem.informative_equations >= 24 && !problem.unknowns.has_outliers() &&
           origin_defined;
  }

  bool columns_are_similar() {
    if (!similar_columns) {
      const Fit& fit = lead() != nullptr ? *lead() : shrunk->fit;
      similar_columns = has_similar_columns(objective, centre().x, fit.support);
    }
    return *similar_columns;
  }

  const Doubt& doubt() {
    Scrutiny& known = scrutiny();
    if (!known.doubt) known.doubt = doubt_of(solver, evidence, *lead());
    return *known.doubt;
  }

  bool hides_more() {
    Scrutiny& known = scrutiny();
    if (!known.hides_more) known.hides_more = hides_more_entries(objective, *lead());
    return *known.hides_more;
  }

  bool is_known_to_hide_more() const { return known_.hides_more.value_or(false); }

  void set_baseline() {
    const Unknowns& unknowns = problem.unknowns;
    const Exploring exploring(problem.context());
    base = start.x == unknowns.origin() ? start : objective.fit_at(unknowns.origin());
    origin_defined = problem.options.origin_defined && base.cost < kInfinity;
    if (!origin_defined) base = start;
    if (unknowns.has_outliers()) flag_wild_equations(objective, base);
    objective.set_reference(base.cost > 0.0 ? base.cost : start.cost);
    evidence.set_baseline(unexplained_cost(objective, base), 0);
    const IndexList free = unknowns.support(Vector::Zero(unknowns.size));
    if (!origin_defined || free.empty()) return;
    Vector x = base.x;
    x(free) = start.x(free);
    base = objective.fit_at(std::move(x));
    solver.refine(base, {2, 10, 0.9});
    if (!objective.meets_target(base)) evidence.set_baseline(base.cost, base.size());
  }

  void recall_descent(const Iterate& end) {
    const Exploring exploring(problem.context());
    ++dense_attempts;
    ledger.review(dense_fit(objective, end));
    suspects_root = ledger.root() != nullptr && amplifies_noise(problem, {start.x, start.f}, end);
  }

  // Descends on all of the signal's unknowns, and reviews the outcome.
  void try_dense(Fit fit) {
    ++dense_attempts;
    if (fit.x.isZero(0.0)) fit = attempts.seeded(fit);
    if (problem.unknowns.has_outliers()) return ledger.review(robust_fit(objective, fit));
    fit.support = index_range(problem.unknowns.signal);
    if (problem.is_square() && !objective.uses_surrogate() && !problem.verdict.noise_given()) {
      Iterate point{fit.x, fit.f};
      root_near(problem, objective.trail(), point);
      fit = dense_fit(objective, point);
    } else if (LeastSquares(objective).run(fit, false) == Rest::kRoot && !problem.is_determined() &&
               !problem.offers().defined_everywhere) {
      thin_one_by_one(solver, fit);
    }
    ledger.review(std::move(fit));
  }

 private:
  // What has been found out about the lead that had this cost.
  struct Scrutiny {
    double cost = kInfinity;
    std::optional<Doubt> doubt{};
    std::optional<bool> hides_more{};
  };

  Scrutiny& scrutiny() {
    if (!(std::abs(known_.cost - lead()->cost) <= 1e-6 * lead()->cost)) known_ = {lead()->cost};
    return known_;
  }

  Scrutiny known_;
};

}  // namespace sparseroot
