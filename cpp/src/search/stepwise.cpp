#include "search/stepwise.hpp"

#include "core/thresholds.hpp"
#include "search/inspection.hpp"
#include "support/exchanges.hpp"
#include "support/grow_and_prune.hpp"
#include "support/support.hpp"

namespace sparseroot {

namespace {

// A fit with this share of the best one's evidence could still win.
constexpr double kRivalEvidence = 0.7;
// Later rounds of adding and dropping gain next to nothing.
constexpr int kStepwiseRounds = 8;

}  // namespace

void Stepwise::finish(Fit fit) {
  if (fit.cost == kInfinity || fit.support.empty()) return;
  if (!objective_.meets_target(fit) && task_.description_length().strength(fit) > kWeakEvidence)
    solver_.refine(fit, kToConvergence);
  const bool is_root = offers_root(fit);
  if (is_root && task_.referee.is_settled()) return;
  if (fit.cost == kInfinity) return;
  const Objective searched = objective_;
  score_ = &task_.facts.score(fit.x);
  if (!is_root) weigh_as_noise(fit);
  description_length_.emplace(problem_, score_->information.samples, view_->baseline);
  if (!is_root && problem_.has_likelihood()) select_by_criterion(fit);
  if (!is_root) offer(fit);
  offer_best_part(fit);
  if (improves(fit) && !offers_root(fit)) {
    offer(fit);
    offer_best_part(fit);
  }
  objective_.set_loss(searched.loss());
  objective_.set_reference(searched.reference());
}

void Stepwise::offer(const Fit& fit, bool has_spare) {
  if (fit.cost < kInfinity && problem_.verdict.outliers_are_few(fit.x))
    task_.offer(
        inspect(solver_, fit, task_.equations(), has_spare, task_.facts.has_enough_equations));
}

// Prunes a fit that is within the tolerance, and cuts any fit to the caller's sparsity. True if it
// is an exact root.
bool Stepwise::offers_root(Fit& fit) {
  bool has_spare = false;
  if (objective_.meets_target(fit) || objective_.holds(fit)) {
    const double allowed = cost_at_target(fit);
    Fit polished = fit;
    solver_.refine(polished, kToConvergence);
    // Under weights, a lower cost can mean a higher norm.
    if (objective_.meets_target(polished)) fit = std::move(polished);
    // A chi-squared test has slack, which must not be used to drop significant entries.
    const double most = !problem_.verdict.has_sigma() ? std::max(allowed, cost_at_target(fit))
                                                      : objective_.small_cost();
    has_spare = thin(solver_, fit, most);
  }
  keep_to_cap(solver_, fit);
  if (!is_exact(fit) || !objective_.holds(fit)) return false;
  offer(fit, has_spare);
  return true;
}

// The target restated as a cost, by the proportion that holds at this fit.
double Stepwise::cost_at_target(const Fit& fit) const {
  const double target = problem_.verdict.target(fit.x);
  const double least = problem_.verdict.is_by_equation() ? objective_.small_cost() : 0.0;
  if (objective_.is_literal()) return std::max(least, square(target));
  const double norm = objective_.literal_norm(fit);
  return std::max(least, norm > 0.0 ? fit.cost * square(target / norm) : 0.0);
}

// Equilibrated rows suit a search, but the final fit is weighted as the caller has asked, or as its
// residual suggests.
void Stepwise::weigh_as_noise(Fit& fit) {
  const Requirements& requirements = score_->requirements;
  const bool is_plain = requirements.states_noise() || requirements.has_cap;
  view_ = &task_.facts.view(!is_plain && !task_.facts.has_expensive_columns() &&
                            task_.facts.favours_balance(fit.f));
  if (view_ == &task_.view) return;
  objective_.set_loss(view_->objective.loss());
  objective_.set_reference(view_->objective.reference());
  fit.cost = objective_.cost(fit.f);
  solver_.refine(fit, kToConvergence);
}

// The selection criterion, in variances of the noise.
double Stepwise::criterion(Index size, double cost) const {
  const Requirements& requirements = score_->requirements;
  const double equations = real(score_->information.samples);
  const Index free = task_.unknowns.free_count();
  if (requirements.fills_cap()) {
    const bool fits =
        size <= free + objective_.incumbent().most_groups() * task_.unknowns.usual_width();
    return fits ? equations * std::log(std::max(cost, objective_.small_cost())) : kInfinity;
  }
  const double missed = requirements.is_missed(cost, size) ? std::log(kMissedTolerance) : 0.0;
  return (*description_length_)(size, std::max(cost, objective_.small_cost())) + equations * missed;
}

void Stepwise::select_by_criterion(Fit& fit) {
  if (problem_.has_likelihood()) {
    drop_one_by_one(fit);
  } else {
    select(solver_, fit, [&](const Elimination& e) { return criterion(e.size(), e.cost()); });
  }
  keep_to_cap(solver_, fit);
}

// The quadratic model of a deviance is poor once several groups are gone, so each removal is
// checked by a refit.
void Stepwise::drop_one_by_one(Fit& fit) {
  while (task_.unknowns.chosen_groups(fit.x) > 1) {
    Fit smaller = fit;
    const auto is_first = [&](const Elimination& e) {
      return e.size() == fit.size() &&
             criterion(e.size() - 1, e.cost_after_removal()) < criterion(fit);
    };
    if (!shrink_while(solver_, smaller, kRoughly, is_first) ||
        !(criterion(smaller) < criterion(fit)))
      break;
    fit = std::move(smaller);
  }
}

// Offers the part of the fit that scores best, if that could beat the best refit.
void Stepwise::offer_best_part(Fit fit) {
  if (score_->requirements.fills_cap() || problem_.has_likelihood()) return;
  const Entry* refit = task_.referee.refit();
  const auto assess = [&](const Elimination& e) {
    return (*score_)(e.cost(), {e.size(), real(e.size()), e.effects()}).score;
  };
  if (select(solver_, fit, assess, refit != nullptr ? refit->score : kInfinity)) offer(fit);
}

// Forward and backward steps, which are worth their cost only for a fit that could be the best.
bool Stepwise::improves(Fit& fit) {
  const Fit first = fit;
  select_by_criterion(fit);
  const Entry* refit = task_.referee.refit();
  const double to_reach =
      refit != nullptr ? kRivalEvidence * description_length_->strength(refit->fit) : 0.0;
  const bool is_promising = score_->requirements.fills_cap() ||
                            description_length_->strength(fit) >= std::max(kWeakEvidence, to_reach);
  if (!is_promising || fit.cost == kInfinity) return false;
  const bool may_exchange =
      !task_.facts.has_expensive_columns() && task_.facts.has_similar_columns(fit);
  StepwiseMoves<Fit> moves;
  if (may_exchange) moves.proposals.emplace_back([&](const Fit& at) { return exchanged(at); });
  moves.proposals.emplace_back([&](const Fit& at) { return widened(at); });
  moves.prune = [&](Fit& other) {
    solver_.refine(other, kRoughly);
    if (!is_exact(other)) select_by_criterion(other);
  };
  moves.is_better = [&](const Fit& other, const Fit& present) {
    return problem_.verdict.outliers_are_few(other.x) &&
           (is_exact(other) || criterion(other) < criterion(present) - 0.1);
  };
  moves.is_done = [&](const Fit& at, int round) {
    return is_exact(at) || (round > 0 && task_.is_spent());
  };
  grow_and_prune(fit, kStepwiseRounds, moves);
  solver_.refine(fit, kToConvergence);
  return fit.x != first.x;
}

std::optional<Fit> Stepwise::widened(Fit fit) {
  const Index room = scaled(score_->information.equations, kWidestSupport) - fit.size();
  if (grow(objective_, fit, std::min(room, 3 + fit.size() / 4)) == 0) return std::nullopt;
  return fit;
}

std::optional<Fit> Stepwise::exchanged(const Fit& fit) {
  if (fit.support.empty() || SweptGram::work(problem_, fit) > task_.facts.budget())
    return std::nullopt;
  const auto rule = [this](Index size, double cost) { return criterion(size, cost); };
  std::optional<Vector> x = Exchanges(objective_, rule, fit).run();
  if (!x) return std::nullopt;
  return objective_.fit_at(std::move(*x));
}

}  // namespace sparseroot
