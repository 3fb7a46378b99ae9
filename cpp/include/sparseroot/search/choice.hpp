// The choice among the plan's fits. Fits of a chosen support compete by their evidence, in the
// ledger. The shrunk fit competes with their leader by the error of prediction to expect.
#pragma once

#include "sparseroot/search/workbench.hpp"

namespace sparseroot {

inline bool has_sure_root(const Workbench& bench) {
  return bench.ledger.has_exact_root() && bench.ledger.root_is_convincing();
}

// Whether the lead is so well supported, and its leftover so featureless, that it is complete.
inline bool is_complete(Workbench& bench) {
  if (!bench.may_scrutinize() || bench.ledger.root() != nullptr) return false;
  const double enough = (bench.problem.offers().constant_jacobian ? 0.5 : 1.0) * Evidence::kStrong;
  const bool beats_shrunk =
      bench.shrunk && bench.ledger.strength() > 2.0 * Evidence::kWeak &&
      predictive_cost(bench.problem, *bench.lead(), bench.doubt()) < bench.shrunk->error;
  return (bench.ledger.strength() > enough || beats_shrunk) && !bench.hides_more();
}

inline bool rests_on_cancellation(Workbench& bench, const Fit& fit) {
  return bench.similar_columns.value_or(false) &&
         squared_size(bench.solver, fit) > 1e4 * bench.evidence.baseline();
}

// Whether refitting a chosen support may be the wrong kind of answer.
inline bool is_in_doubt(Workbench& bench) {
  const Fit* lead = bench.lead();
  if (!bench.may_scrutinize() || lead == nullptr) return bench.may_scrutinize();
  if (has_sure_root(bench)) return false;
  if (bench.evidence.strength(*lead) < 0.5 * Evidence::kStrong || bench.doubt().is_large())
    return true;
  if (rests_on_cancellation(bench, *lead)) return true;
  // A few entries that bring the residual down to the caller's noise are all that there is to find.
  const bool is_enough =
      lead == bench.ledger.root() && 8 * lead->size() < bench.problem.informative_equations;
  return !is_enough && bench.hides_more();
}

inline bool shrunk_beats_zero(const Workbench& bench) {
  constexpr double kChance = 12.0;  // twice the log of the odds that it takes
  if (!bench.shrunk) return false;
  const double gain = std::log(bench.evidence.baseline() / bench.shrunk->error);
  return gain * real(bench.problem.informative_equations) > kChance;
}

// Shrinkage that does best with few entries has met noise, in which no sparse root hides.
inline bool shrunk_meets_noise(const Workbench& bench) {
  if (!shrunk_beats_zero(bench)) return false;
  return bench.shrunk->absorbed < 0.4 + 0.35 * bench.shrunk->error / bench.evidence.baseline();
}

// Whether the shrunk fit leaves little hope of a sparse root: it meets noise, or misses so little
// that a search would have finished the job.
inline bool shrunk_is_conclusive(const Workbench& bench) {
  const double left = bench.shrunk->error / bench.evidence.baseline();
  return shrunk_meets_noise(bench) || left < (bench.has_dear_columns ? 0.2 : 0.05);
}

// With as many equations as unknowns, noise has a root too, but in that case not a usable one.
inline bool leaves_only_noise(Workbench& bench, const Fit& fit) {
  return bench.may_scrutinize() && bench.problem.informative_equations >= 50 &&
         is_spread_evenly(bench.objective, fit) && is_out_of_reach(bench.objective, fit);
}

// Whether the root is a sparser fit plus its noise, blown up: beyond the size of the signal, or
// far beyond that of the noise where the sparser fit is clear-cut.
inline bool root_is_outsized(Workbench& bench) {
  const Fit* root = bench.ledger.root();
  const Fit* best = bench.ledger.best();
  if (!bench.may_scrutinize() || root == nullptr || !bench.has_noise_floor()) return false;
  if (bench.evidence.criterion(*root) < bench.evidence.criterion(*best)) return false;
  if (!is_spread_evenly(bench.objective, *best)) return false;
  const double signal = squared_size(bench.solver, *best);
  const double whole = squared_size(bench.solver, *root);
  if (whole > 4.0 * signal) return true;
  if (whole < 0.9 * signal || bench.lead() != best || !bench.has_strong_fit()) return false;
  const double added = squared_size(bench.solver, *root, &best->x);
  return added > 20.0 * best->cost && !bench.doubt().is_large() && !bench.hides_more();
}

inline bool shrunk_predicts_best(Workbench& bench) {
  if (!shrunk_beats_zero(bench) || !is_in_doubt(bench)) return false;
  if (!bench.objective.trail().is_allowed(bench.shrunk->fit.x)) return false;
  if (bench.ledger.has_exact_root() && bench.problem.is_determined() && !root_is_outsized(bench)) {
    return false;
  }
  const Fit* lead = bench.lead();
  if (lead == nullptr || bench.evidence.strength(*lead) < Evidence::kWeak) return true;
  if (rests_on_cancellation(bench, *lead)) return true;
  // What a root has beyond the best-supported fit is doubtful too.
  Doubt doubt = bench.doubt();
  if (const Fit* best = bench.ledger.best())
    doubt.doubtful = std::max(doubt.doubtful, lead->size() - best->size());
  const double margin = doubt.is_large() ? 1.0 : 1.25;
  return margin * bench.shrunk->error < predictive_cost(bench.problem, *lead, doubt);
}

// A root is final once it is known to rest neither on similar columns nor on doubtful entries.
inline bool is_settled(const Workbench& bench) {
  const Problem& problem = bench.problem;
  if (bench.answers_with_shrunk) return true;
  if (!bench.ledger.root_is_convincing()) return false;
  if (!bench.may_scrutinize() || problem.unknowns.chosen_groups(bench.ledger.root()->x) <= 1)
    return true;
  if (!bench.ledger.has_exact_root()) return bench.has_weighed_doubt;
  const bool is_regular = problem.independent_columns && !problem.is_determined();
  return bench.has_checked_columns || is_regular || bench.has_dear_columns ||
         !problem.offers().constant_jacobian;
}

// An exact root with equations to spare is what it is, and so is that of a square system, unless
// it is mostly noise.
inline bool is_beyond_suspicion(Workbench& bench, const Fit& fit) {
  if (!bench.ledger.has_exact_root()) return false;
  if (!bench.problem.is_square()) return bench.ledger.root_is_convincing();
  return !amplifies_noise(bench.problem, {bench.base.x, bench.base.f}, {fit.x, fit.f});
}

// Hands the best outcome to the trail, and says how to describe it if it is no success. With few
// equations, or none to spare, the criterion says nothing and the lowest cost wins.
inline Status deliver(Workbench& bench) {
  Problem& problem = bench.problem;
  Ledger& ledger = bench.ledger;
  if (bench.answers_with_shrunk) {
    problem.findings.shrunk = true;
    problem.findings.nearly_sparse = !shrunk_meets_noise(bench);
    bench.objective.trail().choose(bench.shrunk->fit.x);
    return Status::kNoiseFloor;
  }
  if (root_is_outsized(bench)) ledger.forget_root();
  const bool judged = problem.informative_equations >= 10 && bench.sparse_attempts > 0 &&
                      problem.offers().defined_everywhere;
  const Fit* chosen = ledger.root();
  if (chosen == nullptr && ledger.best() != nullptr && ledger.lowest() != nullptr) {
    chosen = judged || bench.has_noise_floor() ? ledger.best() : ledger.lowest();
  }
  if (chosen != nullptr) {
    bench.objective.trail().choose(bench.objective.literal(*chosen).x);
    // Where the columns have not been looked at, the size of a linear fit must speak for itself.
    if (!bench.similar_columns && !ledger.has_exact_root()) {
      bench.similar_columns = problem.offers().constant_jacobian;
    }
    if (rests_on_cancellation(bench, *chosen) && !is_beyond_suspicion(bench, *chosen)) {
      problem.findings.ambiguity = Ambiguity::kCancellation;
    }
  }
  problem.findings.nearly_sparse = ledger.root() == nullptr && bench.is_known_to_hide_more();
  return bench.has_noise_floor() ? Status::kNoiseFloor : Status::kStalled;
}

// A plan is a list of stages. Each does what is left for it to do, which may be nothing.
using Stage = void (*)(Workbench&);

inline Status run_stages(Workbench& bench, std::initializer_list<Stage> stages) {
  for (const Stage stage : stages) {
    if (is_settled(bench)) break;
    // Only a first search from 0 keeps to points that the caller has asked for.
    const bool is_first = bench.sparse_attempts + bench.dense_attempts == 0;
    const Exploring exploring(bench.problem.context(), !is_first || !bench.start.x.isZero(0.0));
    stage(bench);
  }
  return deliver(bench);
}

}  // namespace sparseroot
