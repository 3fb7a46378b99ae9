// What the stages of a sparse plan share: the objective, the tools, and the best outcomes so far.
#pragma once

#include "sparseroot/methods/newton/least_squares.hpp"
#include "sparseroot/methods/newton/starts.hpp"
#include "sparseroot/methods/plans.hpp"
#include "sparseroot/methods/sparse/ledger.hpp"
#include "sparseroot/methods/sparse/restarts.hpp"
#include "sparseroot/methods/sparse/scrutiny.hpp"
#include "sparseroot/methods/sparse/weighting.hpp"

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
  bool has_checked_columns = false;
  bool has_learnt_relevance = false;
  bool has_shrunk = false;
  bool has_weighed_doubt = false;
  bool answers_with_shrunk = false;
  bool origin_defined = true;
  bool is_restated = false;  // for noise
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
    if (!similar_) {
      const Fit& fit = lead() != nullptr ? *lead() : shrunk->fit;
      similar_ = has_similar_columns(objective, centre().x, fit.support);
    }
    return *similar_;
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

  // Whether the lead is so well supported, and its leftover so featureless, that it is complete.
  bool is_complete() {
    const double enough = (problem.offers().constant_jacobian ? 0.5 : 1.0) * Evidence::kStrong;
    return may_scrutinize() && ledger.root() == nullptr && ledger.strength() > enough &&
           !hides_more();
  }

  // Whether refitting a chosen support may be the wrong kind of answer.
  bool is_in_doubt() {
    if (!may_scrutinize() || lead() == nullptr) return may_scrutinize();
    if (ledger.has_exact_root() && ledger.root_is_convincing()) return false;
    return evidence.strength(*lead()) < 0.5 * Evidence::kStrong || doubt().is_large();
  }

  // Whether the shrunk fit leaves no hope of a sparse root: it meets noise, or misses very little.
  bool shrunk_is_conclusive() const {
    const double left = shrunk->error / evidence.baseline();
    return shrunk->absorbed < 0.35 || left < 0.02 || (has_dear_columns && left < 0.2);
  }

  bool shrunk_predicts_best() {
    constexpr double kChance = 20.0;  // twice the log of the odds that it takes to beat x = 0
    if (!shrunk || !objective.trail().is_allowed(shrunk->fit.x) || !is_in_doubt()) return false;
    if (ledger.has_exact_root() && problem.is_determined() && !root_is_outsized()) return false;
    const double gain = std::log(evidence.baseline() / shrunk->error);
    if (!(gain * real(problem.informative_equations) > kChance)) return false;
    if (lead() == nullptr || evidence.strength(*lead()) < Evidence::kWeak) return true;
    return shrunk->error < predictive_cost(problem, *lead(), doubt());
  }

  // With as many equations as unknowns, noise has a root too, but in that case not a usable one.
  bool leaves_only_noise(const Fit& fit) {
    return may_scrutinize() && problem.informative_equations >= 50 &&
           is_spread_evenly(objective, fit) && is_out_of_reach(objective, fit);
  }

  // Whether the root is a sparser fit plus its noise, blown up beyond the size of the signal.
  bool root_is_outsized() {
    if (!may_scrutinize() || ledger.root() == nullptr || !has_noise_floor()) return false;
    if (evidence.criterion(*ledger.root()) < evidence.criterion(*ledger.best())) return false;
    return is_spread_evenly(objective, *ledger.best()) &&
           squared_size(solver, *ledger.root()) > 4.0 * squared_size(solver, *ledger.best());
  }

  // A root is final once it is known to rest neither on similar columns nor on doubtful entries.
  bool is_settled() {
    if (answers_with_shrunk) return true;
    if (!ledger.root_is_convincing()) return false;
    if (!may_scrutinize() || problem.unknowns.chosen_groups(ledger.root()->x) <= 1) return true;
    if (!ledger.has_exact_root()) return has_weighed_doubt;
    const bool is_regular = problem.independent_columns && !problem.is_determined();
    return has_checked_columns || is_regular || has_dear_columns ||
           !problem.offers().constant_jacobian;
  }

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
    } else if (LeastSquares(objective).run(fit, false) == Rest::kRoot && !problem.is_determined()) {
      if (!problem.offers().defined_everywhere) thin_one_by_one(solver, fit);
    }
    ledger.review(std::move(fit));
  }

  // Hands the best outcome to the trail, and says how to describe it if it is no success. With few
  // equations, or none to spare, the criterion says nothing and the lowest cost wins.
  Status conclude() {
    if (answers_with_shrunk) {
      problem.findings.shrunk = true;
      problem.findings.nearly_sparse = !shrunk->shows_noise();
      objective.trail().choose(shrunk->fit.x);
      return Status::kNoiseFloor;
    }
    if (root_is_outsized()) ledger.forget_root();
    const bool judged = problem.informative_equations >= 10 && sparse_attempts > 0 &&
                        problem.offers().defined_everywhere;
    const Fit* chosen = ledger.root();
    if (chosen == nullptr && ledger.best() != nullptr && ledger.lowest() != nullptr) {
      chosen = judged || has_noise_floor() ? ledger.best() : ledger.lowest();
    }
    if (chosen != nullptr) objective.trail().choose(objective.literal(*chosen).x);
    if (chosen != nullptr && rests_on_cancellation(*chosen)) {
      problem.findings.ambiguity = Ambiguity::kCancellation;
    }
    problem.findings.nearly_sparse = ledger.root() == nullptr && known_.hides_more.value_or(false);
    return has_noise_floor() ? Status::kNoiseFloor : Status::kStalled;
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

  // An exact root with equations to spare, or of a square system, is what it is.
  bool rests_on_cancellation(const Fit& fit) {
    const bool is_unique = ledger.root_is_convincing() || problem.is_square();
    if (!similar_.value_or(false) || (ledger.has_exact_root() && is_unique)) return false;
    return squared_size(solver, fit) > 1e4 * evidence.baseline();
  }

  Scrutiny known_;
  std::optional<bool> similar_;
};

// A plan is a list of stages. Each does what is left for it to do, which may be nothing.
using Stage = void (*)(Workbench&);

inline Status run_stages(Workbench& bench, std::initializer_list<Stage> stages) {
  for (const Stage stage : stages) {
    if (bench.is_settled()) break;
    // Only a first search from 0 keeps to points that the caller has asked for.
    const bool is_first = bench.sparse_attempts + bench.dense_attempts == 0;
    const Exploring exploring(bench.problem.context(), !is_first || !bench.start.x.isZero(0.0));
    stage(bench);
  }
  return bench.conclude();
}

}  // namespace sparseroot
