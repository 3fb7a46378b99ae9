// The plan for a stated prior. With all weights given, x is the minimiser. Otherwise the missing
// weight is chosen first, and x is the minimiser at that weight. A fit without the penalty replaces
// it if the data prove to be exact or, in one dimension, if a few unshrunk jumps are expected to
// predict better.
#include "plan/plans.hpp"

#include <cstdio>
#include "fit/gauss_newton.hpp"
#include "fit/starts.hpp"
#include "plan/increments.hpp"
#include "proximal/root_search.hpp"
#include "proximal/weight_search.hpp"
#include "survey/facts.hpp"

namespace sparseroot {

namespace {

class PriorPlan {
 public:
  PriorPlan(Problem& problem, Incumbent& incumbent, const Iterate& start)
      : problem_(problem), objective_(problem, incumbent), start_(start) {}

  Status run() {
    problem_.findings.smoothed = true;
    problem_.trace.found_by = penalties_.leading().prior->name();
    // The noise of amplitudes is more uniform than that of intensities, which helps to choose the
    // weight.
    objective_.use_surrogate(penalties_.open() != nullptr && !problem_.options.estimates_error);
    Fit fit = first_point();
    if (penalties_.open() == nullptr) return minimize(std::move(fit));
    WeightSearch search(descent_, *penalties_.open(), *score_);
    search.run(std::exchange(flat_, {}), fit);
    record(fit, search.error(), note_on_weight());
    if (refits(fit, search)) return Status::kNoiseFloor;
    search.resume(fit);
    // Solves again from the start, so that a caller who passes this weight back gets the same x.
    fit = {};
    fit = first_point();
    return minimize(std::move(fit), search.error());
  }

 private:
  // The unpenalised part of x is fitted first, so that a baseline does not affect any scale.
  Fit first_point() {
    const Regions levels(penalties_.unpenalized_ties());
    const bool is_given = start_.x != problem_.unknowns.origin();
    Fit first = objective_.restated(start_);
    if (problem_.evaluator.magnitudes() != nullptr) {
      // Magnitudes have no gradient at 0.
      if (start_off_origin_.size() == 0)
        start_off_origin_ = is_given ? start_.x : dense_spectral_start(problem_);
      set_reference(objective_.fit_at(problem_.unknowns.origin()).cost, first.cost);
      return flat_ = objective_.fit_at(start_off_origin_);
    }
    const Exploring exploring(problem_.context());
    if (!is_given && !problem_.offers().constant_jacobian && first.cost > 0.0 &&
        has_no_gradient(problem_, first)) {
      set_reference(first.cost, first.cost);
      if (start_off_origin_.size() == 0) start_off_origin_ = descend_from_random_point(first);
      return flat_ = objective_.fit_at(start_off_origin_);
    }
    const bool is_local = is_given && !problem_.offers().defined_everywhere;
    flat_ = is_local ? first : levels.refit(objective_, start_.x, 1.0 - 1e-6);
    if (flat_.cost == kInfinity) flat_ = first;
    set_reference(flat_.cost, first.cost);
    // Most pixels of an image with a lower bound lie on that bound. Starting from the mean level
    // would take many steps to undo, so it is done only if that level explains nearly all of the
    // data.
    const bool lies_on_floor = problem_.unknowns.is_bounded() && !problem_.has_likelihood() &&
                               problem_.options.free.empty() && flat_.cost > 0.01 * first.cost;
    if (!is_given && !lies_on_floor) first = flat_;
    if (penalties_.open() == nullptr || penalties_.open()->weight > 0.0) flat_ = {};
    return first;
  }

  Vector descend_from_random_point(const Fit& origin) {
    Fit fit = objective_.fit_at(scattered(objective_, origin, 1.0));
    fit.support = index_range(problem_.unknowns.signal);
    GaussNewton(objective_).refine(fit, kRoughly);
    return fit.x;
  }

  void set_reference(double cost, double whole) {
    if (score_) return;
    objective_.set_reference(std::max(cost, 1e-10 * whole));
    const Index samples = problem_.samples();
    score_.emplace(problem_.unknowns,
                   Information{samples, samples, 0.0, objective_.reference(), 0.0, samples},
                   Facts(problem_, objective_.incumbent(), start_, objective_).requirements());
  }

  Status minimize(Fit fit, std::optional<double> error = {}) {
    const bool has_converged = descent_.minimize(fit);
    Findings& findings = problem_.findings;
    if (problem_.verdict.has_sigma() || problem_.has_likelihood() ||
        problem_.options.estimates_error) {
      const double freedom = descent_.measure_freedom();
      problem_.verdict.assume_freedom(std::llround(freedom));
      error = (*score_)(fit.cost, {std::llround(freedom), freedom}).error;
    }
    findings.prediction_error = error.value_or(kInfinity);
    findings.unconverged = !has_converged;
    record(fit, error.value_or(fit.cost / real(fit.f.size())), note_on_weight());
    if (objective_.uses_surrogate()) restate_weight_for_intensities();
    check_levels(fit, Regions(penalties_.unpenalized_ties()), false);
    return has_converged ? Status::kNoiseFloor : Status::kStalled;
  }

  // A change of an amplitude a changes its intensity 2 a times as much.
  void restate_weight_for_intensities() {
    const Vector& amplitudes = *problem_.evaluator.magnitudes()->amplitudes;
    Vector gains = 4.0 * amplitudes.cwiseAbs2();
    const Vector& sigma = problem_.options.sigma;
    if (sigma.size() > 0)
      gains = (sigma.array() > 0.0).select(gains.cwiseQuotient(sigma.cwiseAbs2()), 0.0);
    descent_.set_weight(penalties_.open()->weight * gains.mean());
    problem_.findings.fits_amplitudes = true;
  }

  // True if a fit without the penalty is better, and has become the answer.
  bool refits(const Fit& estimate, const WeightSearch& search) {
    const double error = search.error();
    const double expected = error * real(problem_.informative_equations);
    const bool seems_exact = !problem_.verdict.noise_given() && !problem_.has_likelihood() &&
                             !search.has_met_noise() &&
                             expected < kSeemsExactShare * objective_.reference();
    std::optional<PriorRoot> refit = steps_on_line(estimate, error);
    const char* name = refit ? "increments" : penalties_.open()->prior->name();
    if (seems_exact && !(refit && objective_.holds(refit->fit))) {
      if (std::optional<PriorRoot> root = seek_root(descent_, objective_, penalties_, estimate)) {
        refit = std::move(root);
        name = penalties_.open()->prior->name();
      }
    }
    if (!refit) return false;
    descent_.publish(refit->fit.x);
    problem_.verdict.assume_freedom(std::llround(refit->freedom));
    problem_.findings.refitted = true;
    problem_.trace.found_by = name;
    record(refit->fit,
           (*score_)(refit->fit.cost, {std::llround(refit->freedom), refit->freedom}).error,
           "refitted");
    check_levels(refit->fit, refit->regions.value_or(Regions(penalties_.unpenalized_ties())), true);
    return true;
  }

  std::optional<PriorRoot> steps_on_line(const Fit& estimate, double error) {
    const Options& options = problem_.options;
    const Prior& prior = *penalties_.all[0].prior;
    if (penalties_.all.size() > 1 || !prior.penalizes_increments() || options.outliers ||
        options.constraints || problem_.has_exact_equations() || !penalties_.penalized().empty())
      return {};
    const std::optional<Candidate> chosen = select_increments(objective_, estimate);
    if (!chosen) return {};
    Regions regions(prior.ties(chosen->fit.x, 0.0));
    Fit fit = regions.refit(objective_, chosen->fit.x, kStrongShare);
    if (!chosen->is_checked || !((*score_)(fit.cost, chosen->complexity).error < error)) return {};
    return PriorRoot{std::move(fit), chosen->complexity.freedom, std::move(regions)};
  }

  // Records whether the data leave the level of a region undetermined or, for a refit, the position
  // of a jump.
  void check_levels(const Fit& fit, const Regions& regions, bool is_refit) {
    if (problem_.offers().phase_blind || problem_.options.constraints || regions.count() == 0)
      return;
    const Index size = problem_.unknowns.signal;
    const ScaledJacobian matrix{&problem_.evaluator.linearize(fit.x, index_range(size)), {}, {}};
    const bool is_open =
        regions.is_loose(matrix) || (is_refit && penalties_.penalized().empty() &&
                                     regions.has_unseen_edge(matrix, penalties_.grid()));
    if (is_open) problem_.findings.ambiguity = Ambiguity::kUnseenLevel;
  }

  std::string note_on_weight() const {
    const Penalty& penalty = penalties_.leading();
    std::array<char, 40> text{};
    return {text.data(), static_cast<std::size_t>(std::snprintf(
                             text.data(), text.size(), "shrunk, lam=%.4g", penalty.weight))};
  }

  void record(const Fit& fit, double score, std::string note) {
    const double now = problem_.context().elapsed();
    problem_.trace.attempts.push_back({problem_.trace.found_by,
                                       problem_.monitor.record(objective_.literal(fit)), score,
                                       now - std::exchange(recorded_at_, now), std::move(note)});
  }

  Problem& problem_;
  Objective objective_;
  const Iterate& start_;
  Penalties penalties_{problem_, problem_.options.priors};
  ProximalDescent descent_{objective_, penalties_};
  Fit flat_;  // the fit of the unpenalised part, kept while the weight search needs it
  Vector start_off_origin_;  // used if the gradient vanishes at 0
  std::optional<Score> score_;
  double recorded_at_ = problem_.context().elapsed();
};

}  // namespace

Status prior_plan(Problem& problem, Incumbent& incumbent, const Iterate& start) {
  return PriorPlan(problem, incumbent, start).run();
}

}  // namespace sparseroot
