// A very sparse root is fixed by far fewer equations than a system has. Where each equation is dear
// to read, a short search on some of them goes first, and the others only check what it finds.
#pragma once

#include "sparseroot/search/workbench.hpp"

namespace sparseroot {

// True if it has found a root of the whole system, which is then the trail's answer.
inline bool finds_root_at_first_look(Problem& whole, Trail& trail, const Iterate& start) {
  constexpr Index kEquations = 160;
  if (whole.equations() < 2 * kEquations || whole.is_determined() || whole.verdict.noise_given())
    return false;
  if (!start.x.isZero(0.0) || whole.unknowns.free_count() > 0) return false;
  const std::unique_ptr<Evaluator> part = whole.evaluator.leading_equations(kEquations);
  if (part == nullptr) return false;

  struct Unwatched final : Monitor {
    void report(const Iterate& /*iterate*/) override {}
  } unwatched;
  const Iterate first{start.x, start.f.head(kEquations)};
  Verdict verdict(*part, whole.unknowns, whole.options, safe_norm(first.f));
  Problem problem{*part,     whole.unknowns, whole.options, verdict,
                  unwatched, whole.random,   kEquations};
  Trail own_trail(problem, trail.most_groups(), first.x);
  Workbench bench(problem, own_trail, first);
  const Fit fit = bench.attempts.brief(bench.base, kEquations / 4);
  if (!bench.objective.meets_target(fit)) return false;
  bench.ledger.review(fit);
  if (!bench.ledger.has_exact_root()) return false;

  Iterate root{bench.ledger.root()->x, start.f};
  whole.evaluator.residual(root.x, root.f);
  if (!whole.verdict.holds(root)) return false;
  whole.independent_columns = problem.independent_columns;
  trail.choose(root.x);
  trail.report(root);
  return true;
}

}  // namespace sparseroot
