// The stages for signals as they are measured: nearly sparse, noisy, or behind similar columns.
#pragma once

#include "sparseroot/methods/sparse/relevance.hpp"
#include "sparseroot/methods/sparse/workbench.hpp"

namespace sparseroot::stages {

// Even rows suit a search, but not noise that is the same in every equation.
inline void weigh_for_noise(Workbench& bench) {
  const Fit* lead = bench.lead();
  if (lead == nullptr || !bench.may_scrutinize() || bench.objective.uses_surrogate()) return;
  if (bench.ledger.has_exact_root() || !favours_plain_weights(bench.objective, lead->f, 1.0))
    return;
  bench.objective.set_weights(Vector());
  bench.start.cost = bench.objective.cost(bench.start.f);
  bench.set_baseline();
  bench.ledger.review_again();
}

// Sparse Bayesian learning among the candidates. A curved f is linearised anew at each outcome.
inline void learn_relevance(Workbench& bench, Fit centre, const IndexList& candidates) {
  constexpr int kSteps = 15;
  Problem& problem = bench.problem;
  if (!Relevance::is_affordable(problem.equations(), length(candidates))) return;
  bench.has_learnt_relevance = true;
  for (int round = 0; round < (problem.offers().constant_jacobian ? 1 : 3); ++round) {
    Relevance relevance(bench.objective, centre, candidates);
    for (int step = 0; step < kSteps && relevance.step(); ++step) {
    }
    Fit fit =
        bench.objective.fit_at(relevance.estimate(scaled(problem.informative_equations, 0.75)));
    if (fit.cost == kInfinity || fit.support.empty()) return;
    Fit refitted = fit;
    bench.solver.refine(refitted, {2, 20, 0.9});
    bench.objective.report(refitted);
    bench.ledger.review(std::move(refitted));
    if (bench.ledger.has_exact_root() || (round > 0 && fit.cost > 0.5 * centre.cost)) return;
    centre = std::move(fit);
  }
}

// A greedy search takes similar columns together. It also makes poor use of wide groups.
inline void separate_similar_columns(Workbench& bench) {
  const Problem& problem = bench.problem;
  if (bench.lead() == nullptr || !bench.may_scrutinize() || bench.has_learnt_relevance) return;
  const bool is_grouped = problem.offers().constant_jacobian && problem.unknowns.usual_width() > 2;
  if (bench.columns_are_similar() || (is_grouped && !bench.has_strong_fit())) {
    learn_relevance(bench, bench.centre(), index_range(problem.unknowns.size));
  }
  bench.has_checked_columns = true;
}

// Follows the shrinkage path, in whichever units predict better.
inline void shrink(Workbench& bench) {
  Objective& objective = bench.objective;
  const Problem& problem = bench.problem;
  bench.has_shrunk = true;
  const Fit start = problem.offers().constant_jacobian ? bench.base : *bench.lead();
  const ShrinkageUnits units(objective, problem.evaluator.screen(start.x));
  const auto follow = [&](const Vector& chosen) {
    std::optional<ShrunkFit> found = ShrinkageSearch(objective, start, chosen).run();
    if (found && (!bench.shrunk || found->error < bench.shrunk->error)) bench.shrunk = found;
  };
  if (bench.has_dear_columns || units.differ) follow(units.by_runs);
  if (!bench.has_dear_columns) follow(units.even);
}

// The large entries of the shrunk fit are a start for the searches that refit.
inline void refit_shrunk(Workbench& bench, const Vector& x) {
  if (bench.columns_are_similar() && !bench.has_learnt_relevance) {
    learn_relevance(bench, bench.shrunk->fit, bench.shrunk->fit.support);
    if (bench.has_learnt_relevance) return;
  }
  if (x.isZero(0.0)) return;
  ++bench.sparse_attempts;
  bench.ledger.review(bench.attempts.greedy(bench.objective.fit_at(x)));
}

// Widens the shrunk fit until a small correction makes it a root.
inline void interpolate(Workbench& bench) {
  Fit& fit = bench.shrunk->fit;
  Fit wide = fit;
  grow(bench.objective, wide, scaled(bench.problem.informative_equations, 1.5) - fit.size());
  bench.solver.refine(wide, kToConvergence);
  const auto size = [&](const Fit& one) { return one.x.cwiseQuotient(bench.shrunk->units).norm(); };
  if (size(wide) < 1.5 * size(fit) && bench.objective.holds(wide)) fit = std::move(wide);
}

// Ends the plan with the shrunk fit if that predicts better than any refitted one.
inline void prefer_shrunk(Workbench& bench) {
  const Problem& problem = bench.problem;
  if (!bench.shrunk_predicts_best()) return;
  const bool has_noise_floor = bench.shrunk->shows_noise() || bench.has_noise_floor() ||
                               bench.shrunk->error < 0.2 * bench.evidence.baseline();
  if (!has_noise_floor && bench.shrunk->error > 0.5 * bench.evidence.baseline()) return;
  const bool wants_root = problem.verdict.noise_given() || !has_noise_floor;
  if (wants_root && !bench.objective.holds(bench.shrunk->fit)) {
    if (!problem.is_determined()) interpolate(bench);
    if (bench.ledger.root_is_convincing() && !bench.objective.holds(bench.shrunk->fit)) return;
  }
  bench.answers_with_shrunk = true;
}

// Where every column costs a product, refitting is dear and shrinkage is not, so it goes first.
inline void shrink_first_if_columns_are_dear(Workbench& bench) {
  if (!bench.has_dear_columns || !bench.may_scrutinize() || !bench.start.x.isZero(0.0)) return;
  shrink(bench);
  if (!bench.shrunk) return;
  const auto [x, doubt] = clear_part(bench.problem, *bench.shrunk);
  const bool tails_off = doubt.is_large() && bench.shrunk_is_conclusive();
  if (!tails_off || bench.columns_are_similar()) refit_shrunk(bench, tails_off ? 0.0 * x : x);
  if (!tails_off || bench.ledger.has_exact_root()) return;
  if (!bench.problem.is_determined() || bench.leaves_only_noise(bench.shrunk->fit)) {
    prefer_shrunk(bench);
  }
}

// On a linear system, shrinkage is cheap beside restarts, and may show that they are futile.
inline void shrink_linear_if_in_doubt(Workbench& bench) {
  constexpr double kCheapMessages = 2e7;
  const Problem& problem = bench.problem;
  if (!problem.offers().constant_jacobian || bench.has_shrunk || !bench.is_in_doubt()) return;
  shrink(bench);
  if (!bench.shrunk) return;
  const bool is_cheap =
      square(real(problem.equations())) * real(problem.unknowns.size) < kCheapMessages;
  const auto [x, doubt] = clear_part(problem, *bench.shrunk);
  refit_shrunk(bench, x);
  if (!is_cheap && doubt.is_large() && bench.shrunk_is_conclusive()) prefer_shrunk(bench);
}

// On other systems it needs a start that already explains something.
inline void shrink_if_in_doubt(Workbench& bench) {
  const bool has_start =
      bench.problem.offers().constant_jacobian ||
      (bench.lead() != nullptr && bench.evidence.strength(*bench.lead()) > Evidence::kWeak);
  if (!bench.has_shrunk && has_start && bench.is_in_doubt()) shrink(bench);
  prefer_shrunk(bench);
  bench.has_weighed_doubt = true;
}

}  // namespace sparseroot::stages
