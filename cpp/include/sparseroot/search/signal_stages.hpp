// The stages for signals as they are measured: nearly sparse, noisy, or behind similar columns.
#pragma once

#include "sparseroot/search/averaging.hpp"
#include "sparseroot/search/coherent_stages.hpp"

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

// Follows shrinkage paths, and keeps the fit that predicts best.
inline void shrink(Workbench& bench) {
  Objective& objective = bench.objective;
  const Problem& problem = bench.problem;
  bench.has_shrunk = true;
  const Fit start = problem.offers().constant_jacobian ? bench.base
                    : bench.columns_are_similar()      ? bench.centre()
                                                       : *bench.lead();
  const ShrinkageUnits units(objective, problem.evaluator.screen(start.x));
  double most_absorbed = 1.0;
  const auto follow = [&](const Vector& chosen, Thresholds kind) {
    auto found = ShrinkageSearch(objective, start, chosen, kind, most_absorbed).run();
    if (found && (!bench.shrunk || found->error < bench.shrunk->error))
      bench.shrunk = std::move(found);
  };
  if (problem.offers().constant_jacobian && !bench.has_dear_columns) {
    follow(units.even, Thresholds::kEqual);
    // Under heavy noise adaptive thresholds feed on it, unseen by the criterion. They need fewer
    // entries than equal ones, not more.
    if (shrunk_meets_noise(bench) && bench.shrunk->error > 0.2 * bench.evidence.baseline()) {
      most_absorbed = 0.85 * bench.shrunk->absorbed;
    }
  }
  if (bench.has_dear_columns || units.differ) follow(units.by_runs, Thresholds::kAdaptive);
  if (!bench.has_dear_columns) follow(units.even, Thresholds::kAdaptive);
}

// The shrunk fit's entries are a start for the searches that refit. `clear` holds its large ones.
inline void refit_shrunk(Workbench& bench, const Vector& clear) {
  const bool may_learn = bench.columns_are_similar() && !bench.has_learnt_relevance;
  if (may_learn) {
    const Index room = scaled(bench.problem.informative_equations, 0.3);
    const Fit part = bench.attempts.largest_part(bench.shrunk->fit, room / 2);
    const Fit core = bench.objective.fit_at(clear);
    IndexList candidates = with_rivals(bench.objective, core, std::min(room / 2, 3 * core.size()));
    candidates.insert(candidates.end(), part.support.begin(), part.support.end());
    std::sort(candidates.begin(), candidates.end());
    candidates.erase(std::unique(candidates.begin(), candidates.end()), candidates.end());
    learn_relevance(bench, part, candidates);
  }
  if (!(may_learn && bench.has_learnt_relevance) && !clear.isZero(0.0)) {
    ++bench.sparse_attempts;
    Fit fit = bench.objective.fit_at(clear);
    // Growth would again take similar columns together, or noise.
    const bool may_grow =
        !bench.columns_are_similar() && (bench.has_dear_columns || !shrunk_meets_noise(bench));
    if (!may_grow) bench.solver.refine(fit, {2, 20, 0.9});
    bench.ledger.review(may_grow ? bench.attempts.greedy(fit) : std::move(fit));
  }
  if (bench.columns_are_similar()) exchange_columns(bench);
}

// A greedy search takes similar columns together. It also makes poor use of wide groups.
inline void separate_similar_columns(Workbench& bench) {
  const Problem& problem = bench.problem;
  if (bench.lead() == nullptr || !bench.may_scrutinize() || bench.has_shrunk) return;
  bench.has_checked_columns = true;
  const bool is_linear = problem.offers().constant_jacobian;
  const bool is_grouped = is_linear && problem.unknowns.usual_width() > 2;
  if (!bench.columns_are_similar() && (!is_grouped || bench.has_strong_fit())) return;
  if (!bench.has_learnt_relevance)
    learn_relevance(bench, bench.centre(), index_range(problem.unknowns.size));
  if (!bench.columns_are_similar()) return;
  if (bench.has_learnt_relevance || !is_linear) return exchange_columns(bench);
  // Shrinkage narrows down candidates that are too many.
  shrink(bench);
  if (bench.shrunk) refit_shrunk(bench, clear_part(problem, *bench.shrunk).first);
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

// Under heavy noise the shrunk fit errs by its bias, and the lead by its choices.
inline void average_supports(Workbench& bench) {
  if (!shrunk_beats_zero(bench) || bench.shrunk->error < 0.03 * bench.evidence.baseline()) return;
  if (bench.has_dear_columns || !SupportAverage::suits(bench.problem) || !is_in_doubt(bench))
    return;
  ShrunkFit& shrunk = *bench.shrunk;
  if (std::exchange(shrunk.has_met_average, true)) return;
  std::optional<ShrunkFit> mean = SupportAverage(bench.objective, shrunk.fit).run();
  // Both errors are estimates, and the average is the better bet unless it is clearly worse.
  if (!mean || !(mean->error < 1.1 * shrunk.error)) return;
  if (bench.objective.holds(shrunk.fit) && !bench.objective.holds(mean->fit)) return;
  shrunk.fit = std::move(mean->fit);
  shrunk.error = std::min(shrunk.error, mean->error);
}

// Ends the plan with the shrunk fit if that predicts better than any refitted one.
inline void prefer_shrunk(Workbench& bench) {
  const Problem& problem = bench.problem;
  average_supports(bench);
  if (!shrunk_predicts_best(bench)) return;
  const bool has_noise_floor = shrunk_meets_noise(bench) || bench.has_noise_floor() ||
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
  const bool tails_off = doubt.is_large() && shrunk_is_conclusive(bench);
  if (!tails_off || bench.columns_are_similar()) refit_shrunk(bench, tails_off ? 0.0 * x : x);
  if (!tails_off || bench.ledger.has_exact_root()) return;
  if (!bench.problem.is_determined() || leaves_only_noise(bench, bench.shrunk->fit)) {
    prefer_shrunk(bench);
  }
}

// On a linear system, shrinkage is cheap beside restarts, and may show that they are futile.
inline void shrink_linear_if_in_doubt(Workbench& bench) {
  const Problem& problem = bench.problem;
  if (!problem.offers().constant_jacobian || !is_in_doubt(bench)) return;
  if (!bench.has_shrunk) {
    shrink(bench);
    if (bench.shrunk) refit_shrunk(bench, clear_part(problem, *bench.shrunk).first);
  }
  if (!bench.shrunk || has_sure_root(bench) || !shrunk_is_conclusive(bench)) return;
  const bool is_enough = problem.verdict.noise_given() && bench.objective.holds(bench.shrunk->fit);
  if (has_cheap_messages(problem) && !is_enough) return;
  const double left = bench.shrunk->error / bench.evidence.baseline();
  const bool meets_noise = shrunk_meets_noise(bench);
  const bool may_be_exact =
      !meets_noise || (bench.has_strong_fit() ? bench.hides_more() : left < 0.6);
  if (!is_enough && may_be_exact && !problem.is_determined()) {
    // A root with nearly too many nonzeros looks the same, and so does one with many small ones.
    if (bench.has_strong_fit()) {
      bench.ledger.review(bench.restarts.deepen(*bench.ledger.best()));
    } else if (!bench.has_dear_columns) {
      if (left > 0.015 && !meets_noise) return;  // for the restarts
      bench.ledger.review(bench.attempts.pass_messages(bench.shrunk->fit, 0));
    }
  }
  prefer_shrunk(bench);
}

// On other systems it needs a start that already explains something.
inline void shrink_if_in_doubt(Workbench& bench) {
  const bool has_start =
      bench.problem.offers().constant_jacobian ||
      (bench.lead() != nullptr && bench.evidence.strength(*bench.lead()) > Evidence::kWeak);
  if (!bench.has_shrunk && has_start && is_in_doubt(bench)) {
    shrink(bench);
    bench.has_learnt_relevance = false;  // on a linearisation that was further off
    if (bench.shrunk && bench.columns_are_similar())
      refit_shrunk(bench, clear_part(bench.problem, *bench.shrunk).first);
  }
  prefer_shrunk(bench);
  bench.has_weighed_doubt = true;
}

}  // namespace sparseroot::stages
