// The input of a search: a problem, a start and a budget. The search submits candidates as it finds
// them, so that none is lost when time runs out, and writes nothing that another search reads.
#pragma once

#include "fit/gauss_newton.hpp"
#include "select/referee.hpp"
#include "support/description_length.hpp"
#include "survey/facts.hpp"

namespace sparseroot {

struct SearchTask {
  Facts& facts;
  const View& view;
  const Referee& referee;  // to skip work on what cannot win
  Fit start;               // under the view's loss
  Index turn;              // how often this step of the plan has run before
  double until;            // the count of work at which to stop
  std::function<void(Candidate)> offer;

  bool is_independent = true;  // it does not build on earlier candidates, so it can confirm them
  Problem& problem = facts.problem;
  const Unknowns& unknowns = problem.unknowns;
  Objective objective = view.objective;
  GaussNewton solver{objective};

  bool is_spent() const { return problem.context().work() > until; }
  const Score& score() const { return facts.score(start.x); }
  // The counts of equations and samples, as the referee last measured them.
  Index equations() const { return referee.information().equations; }
  Index samples() const { return referee.information().samples; }
  DescriptionLength description_length() const { return {problem, samples(), view.baseline}; }
  bool starts_at_base() const { return start.x == view.base.x; }
};

struct Search {
  const char* name;
  void (*run)(SearchTask&);
  // The least work that is of any use; infinite if the search cannot work on the problem.
  double (*work)(Facts&) = nullptr;
};

inline bool is_exact(const Objective& objective, double cost) {
  return cost <= exact_share(objective.problem().verdict.tol()) * objective.reference();
}

// A candidate for this fit, with the fields that every search fills in the same way.
// `squared_terms` sums the squares of each nonzero times its column's length, where that is known.
Candidate describe(const Objective& objective, Fit fit, Form form, Complexity complexity,
                   double squared_terms = 0.0);

}  // namespace sparseroot
