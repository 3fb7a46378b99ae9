#include "search/replacement.hpp"

#include "core/scales.hpp"
#include "core/thresholds.hpp"
#include "search/stepwise.hpp"

namespace sparseroot {

namespace {

// The number of supports whose neighbours are rated, in a quick pass and in a thorough one.
constexpr Index kFewExpansions = 15;
constexpr Index kManyExpansions = 100;

}  // namespace

bool BestReplacement::applies(Facts& facts) {
  constexpr Index kMostUnknowns = 500;  // the model's table grows as their square
  const Problem& problem = facts.problem;
  const Offers offers = problem.offers();
  const Index used = length(problem.unknowns.support(facts.start.x));
  return offers.expensive_jacobian && !offers.sparse_jacobian && !problem.unknowns.has_outliers() &&
         problem.unknowns.size <= kMostUnknowns && problem.samples() > kFewestToJudge &&
         2 * used <= problem.samples() && facts.requirements().atol == 0.0 &&
         !problem.has_likelihood() && !problem.evaluator.limits() &&
         facts.incumbent.is_allowed(facts.start.x) && facts.is_defined_at_origin();
}

BestReplacement::BestReplacement(SearchTask& task)
    : task_(task),
      problem_(task.problem),
      all_(index_range(task.unknowns.size)),
      criterion_(task.objective, task.problem.verdict.has_sigma()),
      most_size_(std::min(problem_.samples() / 2,
                          task.unknowns.free_count() +
                              task.facts.incumbent.most_groups() * task.unknowns.usual_width())),
      fit_(task.start) {
  criterion_.fills_cap = task.facts.requirements().has_cap;
  criterion_.most_size = std::max(most_size_, fit_.size());
}

void BestReplacement::run() {
  constexpr int kMostRounds = 12;
  refits_.refit(fit_, kInfinity);
  for (int round = 0; round < kMostRounds && !is_exact(task_.objective, fit_.cost); ++round) {
    refits_.begin_round(fit_.support);
    // Far from the answer, the model's own error would call for any number of unknowns.
    SupportCriterion cautious = criterion_;
    const Index chosen = fit_.size() - task_.unknowns.free_count();
    cautious.most_size =
        std::min(criterion_.most_size, fit_.size() + chosen + 3 * task_.unknowns.usual_width());
    NearbySupports nearby(task_.objective, fit_, all_, cautious);
    const bool is_linear = is_nearly_linear();
    if (moves_on(nearby, kFewExpansions) || moves_on(nearby, kManyExpansions)) continue;
    NearbySupports by_secants(task_.objective, fit_, all_, cautious, Slopes::kSecants);
    if (moves_on(by_secants, kManyExpansions)) continue;
    if (fit_.support.empty() || !nearby.gram().is_sound()) break;
    Candidate found = describe(task_.objective, fit_, Form::kRefit,
                               {fit_.size(), real(fit_.size()), nearby.effects()});
    found.is_regular = true;
    found.is_conclusive = is_conclusive(found, nearby.gram(), is_linear);
    if (!found.is_conclusive) break;
    return task_.offer(std::move(found));
  }
  Stepwise(task_).finish(std::move(fit_));
}

bool BestReplacement::moves_on(NearbySupports& nearby, Index expansions) {
  constexpr Index kTries = 8;
  const double present = refits_.criterion(fit_);
  // A fit that misses the stated noise is known to be wrong, so more is tried.
  const bool is_wrong = problem_.verdict.has_sigma() && !task_.objective.holds(fit_);
  Index tries = is_wrong ? 2 * kTries : kTries;
  // A quick pass tries only what the model expects to be better.
  const double model_error = expansions == kFewExpansions ? 0.0
                             : is_wrong                   ? kInfinity
                                                          : kErrorOfSwaps;
  for (const RatedSupport& support : nearby.best(expansions, expansions, kErrorOfSwaps)) {
    // Only at the first step from 0 is an error in the caller's function passed on.
    const Exploring exploring(problem_.context(), std::exchange(has_tried_, true));
    std::optional<Fit> trial = refits_.attempt(support, fit_, present, model_error, true);
    if (!trial) continue;
    if (refits_.criterion(*trial) < present - 1e-3 && task_.facts.incumbent.is_allowed(trial->x)) {
      fit_ = std::move(*trial);
      task_.objective.report(fit_);
      return true;
    }
    if (--tries == 0) break;
  }
  return false;
}

// Whether the Jacobian is still much like the first. Then no far better fit hides elsewhere.
bool BestReplacement::is_nearly_linear() {
  constexpr double kLeastCosine = 0.7;
  Jacobian& jacobian = problem_.evaluator.linearize(fit_.x, all_);
  if (generic_.size() == 0) {
    generic_.resize(length(all_));
    jacobian.column_squares(Vector(), generic_);
    generic_ = generic_direction(length(all_)).cwiseProduct(reciprocal_sizes(generic_).cwiseSqrt());
  }
  Vector image(problem_.equations());
  jacobian.multiply(generic_, image);
  if (first_image_.size() == 0) first_image_ = image;
  return image.dot(first_image_) > kLeastCosine * image.norm() * first_image_.norm();
}

bool BestReplacement::is_conclusive(const Candidate& candidate, const SweptGram& gram,
                                    bool is_nearly_linear) const {
  // The equations must outnumber the support well enough to have checked it.
  SweptGram wider = gram;
  const Index enough = std::min(2 * fit_.size() + 2, gram.data);
  for (Index c = 0; c < gram.data && wider.size() < enough; c += gram.width(c)) {
    if (!wider.is_used(c)) wider.toggle(c);
  }
  if (wider.size() < enough) return false;
  if (candidate.holds) return true;
  const bool fills_cap =
      task_.unknowns.chosen_groups(fit_.x) == task_.facts.incumbent.most_groups();
  const double share = fit_.cost / task_.view.baseline;
  const bool leaves_noise = !problem_.verdict.has_sigma() && candidate.is_even &&
                            share < kStrongShare && 4 * fit_.size() <= problem_.samples();
  return is_nearly_linear && (fills_cap || leaves_noise);
}

}  // namespace sparseroot
