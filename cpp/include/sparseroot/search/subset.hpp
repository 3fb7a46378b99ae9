// The closest linear fit of a given size k, which is best subset selection, by a local search:
//   minimise |A x - b|^2   with at most k nonzeros besides the free unknowns.
// Forward selection comes first. With r the residual and P the projection off the columns in use,
// it adds the column with the largest
//   (A_j' r)^2 / |P A_j|^2,   or (A_j' r)^2 / |A_j|^2 in the variant that is matching pursuit.
// A third variant selects up to 3 k columns, and drops the cheapest until k are left. All go on
// with Miller's (1984) sequential replacement of each column by the best of all, until none gains
// appreciably or a limit on the rounds is reached. The result need not be the global minimum.
//
// The work is done on inner products (support/tableau.hpp). A fit that is nearly exact, or whose
// columns are nearly dependent, is refitted by Gauss-Newton steps and passed to stepwise selection.
// Any other is offered as conclusive, unless a wider support fitted so well that a root seems near.
#pragma once

#include "sparseroot/support/stepwise.hpp"
#include "sparseroot/support/tableau.hpp"

namespace sparseroot {

// If thrice as many columns leave only this share of a capped fit's cost, a root is near.
inline constexpr double kCollapse = 1e-3;
// An exchange must gain this share of the cost.
inline constexpr double kLeastExchangeGain = 0.01;
// The passes over the support. Later ones gain next to nothing.
inline constexpr int kExchangeSweeps = 8;

class SubsetSelection {
 public:
  // Where a product for each column is routine.
  static bool applies(Facts& facts) {
    const Unknowns& unknowns = facts.problem.unknowns;
    return facts.has_easy_cap() && unknowns.widths.empty() && !unknowns.is_bounded() &&
           !facts.has_start() && !facts.has_only_products() &&
           real(widest(facts)) * facts.product_work() <= kRoutineWork;
  }

  SubsetSelection(Assignment& task, bool overshoots)
      : task_(task),
        free_(task.unknowns.free_count()),
        size_(free_ + task.facts.incumbent.most_groups()),
        room_(overshoots ? widest(task.facts) : size_),
        tableau_(task.problem.context(), task.problem.evaluator.screen(task.facts.start.x),
                 task.facts.start.f, room_) {}

  // Steps that do not refit are those of orthogonal matching pursuit.
  void run(bool refits) {
    for (Index j = 0; tableau_.size() < free_ && j < task_.unknowns.size; ++j) {
      if (task_.unknowns.free[j] && !tableau_.enter(j)) return;
    }
    const double exact = kNearlyExactShare * tableau_.cost();
    while (tableau_.size() < room_ && tableau_.cost() > exact) {
      const Index j = tableau_.best_entry(refits);
      if (j < 0 || !tableau_.enter(j)) break;
    }
    const double lowest = tableau_.cost();
    while (tableau_.size() > size_) tableau_.leave(cheapest());
    replace(exact);
    if (!tableau_.is_sound() || tableau_.cost() <= exact) return finish_with_care();
    offer(lowest < kCollapse * tableau_.cost() || lowest <= exact);
  }

 private:
  static Index widest(Facts& facts) {
    const Index free = facts.problem.unknowns.free_count();
    const Index cap = facts.incumbent.most_groups();
    return std::min(facts.problem.unknowns.size,
                    free + std::clamp((facts.problem.equations() - free) / 2, cap, 3 * cap));
  }

  Index cheapest() const {
    Index found = free_;
    for (Index place = free_; place < tableau_.size(); ++place) {
      if (tableau_.cost_of_dropping(place) < tableau_.cost_of_dropping(found)) found = place;
    }
    return found;
  }

  // A column that enters stands last, and is the best beside the others.
  void replace(double exact) {
    const Index chosen = tableau_.size() - free_;
    for (Index idle = 0, turn = 0;
         idle < chosen - 1 && turn < kExchangeSweeps * chosen && tableau_.cost() > exact; ++turn) {
      const Index place = free_ + turn % (chosen - 1);
      idle = tableau_.exchange(place, kLeastExchangeGain * tableau_.cost()) ? 0 : idle + 1;
    }
  }

  Fit fit() const {
    Fit found{Vector::Zero(task_.unknowns.size), tableau_.used(), {}};
    for (Index place = 0; place < tableau_.size(); ++place)
      found.x[found.support[place]] = tableau_.value(place);
    std::sort(found.support.begin(), found.support.end());
    task_.objective.evaluate(found);
    task_.objective.report(found);
    return found;
  }

  void finish_with_care() {
    Fit found = fit();
    task_.solver.refine(found, kToConvergence);
    Stepwise(task_).finish(std::move(found));
  }

  void offer(bool hints_at_root) {
    Vector effects(tableau_.size() - free_);
    for (Index k = 0; k < effects.size(); ++k) effects[k] = tableau_.cost_of_dropping(free_ + k);
    Candidate found = describe(task_.objective, fit(), Form::kRefit,
                               {tableau_.size(), real(tableau_.size()), std::move(effects)});
    found.is_regular = true;
    found.has_no_rivals = !tableau_.has_rival();
    found.is_conclusive = !hints_at_root;
    task_.offer(std::move(found));
  }

  Assignment& task_;
  Index free_, size_, room_;
  Tableau tableau_;
};

inline void select_subset(Assignment& task) { SubsetSelection(task, false).run(true); }
inline void match_subset(Assignment& task) { SubsetSelection(task, false).run(false); }
// From three times the size, where a root that the others have missed would show.
inline void prune_to_subset(Assignment& task) { SubsetSelection(task, true).run(true); }

}  // namespace sparseroot
