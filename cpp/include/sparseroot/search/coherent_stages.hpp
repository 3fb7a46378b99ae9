// Searches for columns that resemble each other, and for signals that share a support.
#pragma once

#include "sparseroot/search/relevance.hpp"
#include "sparseroot/search/stages.hpp"
#include "sparseroot/support/exchanges.hpp"

namespace sparseroot::stages {

// Sparse Bayesian learning among the candidates. A curved f is linearised anew at each outcome.
inline void learn_relevance(Workbench& bench, Fit centre, const IndexList& candidates) {
  constexpr int kSteps = 15;
  Problem& problem = bench.problem;
  const Copies copies(bench.objective);
  if (!Relevance::is_affordable(copies, problem.equations(), length(candidates))) return;
  bench.has_learnt_relevance = true;
  for (int round = 0; round < (problem.offers().constant_jacobian ? 1 : 3); ++round) {
    Relevance relevance(bench.objective, copies, centre, candidates);
    for (int step = 0; step < kSteps && relevance.step(); ++step) {
    }
    Fit fit =
        bench.objective.fit_at(relevance.estimate(scaled(problem.informative_equations, 0.75)));
    if (fit.cost == kInfinity || fit.support.empty()) return;
    Fit refitted = fit;
    bench.solver.refine(refitted, {2, 20, 0.9});
    bench.objective.report(refitted);
    bench.ledger.review(std::move(refitted));
    if (has_sure_root(bench) || (round > 0 && fit.cost > 0.5 * centre.cost)) return;
    centre = std::move(fit);
  }
}

// For many signals behind one small matrix, that is both surer and cheaper than a greedy search.
inline void learn_shared_support(Workbench& bench) {
  const Problem& problem = bench.problem;
  if (problem.unknowns.usual_width() < 4 || !bench.may_scrutinize() || !bench.start.x.isZero(0.0))
    return;
  const Index signals = Copies(bench.objective).count();
  if (signals < 4 || !has_cheap_messages(problem, signals) || problem.is_determined()) return;
  ++bench.sparse_attempts;
  learn_relevance(bench, bench.base, index_range(problem.unknowns.size));
}

inline void exchange_columns(Workbench& bench) {
  for (int round = 0; round < 4 && !has_sure_root(bench); ++round) {
    const Fit* lead = bench.lead();
    if (lead == nullptr || lead->support.empty() || lead->size() > Exchanges::kLargestFit) return;
    const double before = bench.evidence.criterion(*lead);
    std::optional<Vector> x = Exchanges(bench.objective, bench.evidence, *lead).run();
    if (!x) return;
    Fit fit = bench.objective.fit_at(std::move(*x));
    bench.solver.refine(fit, {2, 20, 0.9});
    bench.objective.report(fit);
    bench.ledger.review(std::move(fit));
    if (!(bench.evidence.criterion(*bench.lead()) < before)) return;
  }
}

}  // namespace sparseroot::stages
