// Turns the outcome of a search into candidates for the referee, by stepwise selection (Efroymson,
// 1960). A fit within the tolerance is pruned to the fewest groups that elimination can keep within
// it, and every fit is cut to the caller's cap. A fit that could become the best is then improved
// in rounds: exchange groups if columns are similar, or else add a few; refit; eliminate backwards
// (support/elimination.hpp); and keep the result if it is exact or lowers the criterion.
//
// Efroymson's F tests on single columns are replaced by a description length and moves of several
// groups. With m samples, k fitted numbers and g groups chosen from G, it is
//   (m - k) log(residual variance / baseline variance) + k log(4 m / k) + 2 log (G choose g),
// plus a penalty for exceeding the stated noise. Under a cap without a noise level it is
// m log(cost) for any support within the cap. Under a likelihood, each removal is checked by a
// refit. The criterion only steers: the fit is offered before and after the rounds, usually along
// with the part of it that scores best (select/score.hpp), and the referee chooses.
#pragma once

#include "search/search_task.hpp"

namespace sparseroot {

class Stepwise {
 public:
  explicit Stepwise(SearchTask& task)
      : task_(task), problem_(task.problem), objective_(task.objective), solver_(task.solver) {}

  void finish(Fit fit);

 private:
  bool is_exact(const Fit& fit) const { return sparseroot::is_exact(objective_, fit.cost); }

  void offer(const Fit& fit, bool has_spare = false);
  bool offers_root(Fit& fit);
  double cost_at_target(const Fit& fit) const;
  void weigh_as_noise(Fit& fit);
  double criterion(Index size, double cost) const;
  double criterion(const Fit& fit) const { return criterion(fit.size(), fit.cost); }

  void select_by_criterion(Fit& fit);
  void drop_one_by_one(Fit& fit);
  void offer_best_part(Fit fit);
  bool improves(Fit& fit);
  std::optional<Fit> widened(Fit fit);
  std::optional<Fit> exchanged(const Fit& fit);

  SearchTask& task_;
  Problem& problem_;
  Objective& objective_;
  GaussNewton& solver_;
  const View* view_ = &task_.view;
  const Score* score_ = nullptr;
  std::optional<DescriptionLength> description_length_;
};

}  // namespace sparseroot
