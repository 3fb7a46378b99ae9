#include "phase/facts.hpp"

#include "phase/uniqueness.hpp"
#include "search/search_task.hpp"

namespace sparseroot {

namespace {

// The unknown phases make a dense fit look better, as if it were chosen from exp(kChoiceOfPhases)
// fits for each unknown.
constexpr double kChoiceOfPhases = 0.2;
// About a minute of work.
constexpr double kLargestPhaseBudget = 6e10;
// The pairs of products that any map gets, however large it is.
constexpr double kFewestPhaseSteps = 400;

Objective amplitude_objective(Problem& problem, Incumbent& incumbent, const MagnitudeMap& map) {
  Objective objective(problem, incumbent);
  objective.use_surrogate(true);
  if (map.is_balanced() || map.trust().size() > 0) objective.set_weights(map.weights());
  return objective;
}

}  // namespace

PhaseFacts::PhaseFacts(Problem& problem, Incumbent& incumbent, const Iterate& start,
                       MagnitudeMap& map)
    : Facts(problem, incumbent, start, amplitude_objective(problem, incumbent, map)),
      map(map),
      suspects(problem.unknowns.has_outliers() ? suspect_equations(map, problem.options.sigma)
                                               : IndexList()) {}

bool PhaseFacts::has_columns() const {
  const double work = 0.5 * real(std::min(map.rows(), map.unknowns())) * map.work_of_two_products();
  return holds_columns || (!has_enough_equations && work < kWorkBudget);
}

bool PhaseFacts::is_small(Index size) {
  const double work = square(real(size)) * real(map.equations());
  return holds_columns && 2 * size <= problem.informative_equations && work <= kRoutineWork;
}

double PhaseFacts::budget() {
  const double step = map.work_of_two_products();
  const double most = std::max(kLargestPhaseBudget, kFewestPhaseSteps * step);
  return std::min(std::clamp(2.0 * kBudgetProducts * step, kWorkBudget, most),
                  1e4 * std::pow(real(signal.size), 3));
}

Refinement PhaseFacts::refinement(const Objective& objective) {
  const auto report = [this, objective](const Vector& x) {
    Fit fit{padded(x, problem.unknowns.size, 0.0), {}, {}, 0.0};
    problem.unknowns.clip(fit.x);
    objective.report(fit);
  };
  const double baseline = map.variance_of_amplitudes();
  return {map,
          signal,
          DescriptionLength(signal, problem.samples(), baseline),
          score(start.x),
          problem.verdict.tol(),
          report};
}

Candidate PhaseFacts::candidate_of(const Estimate& estimate) {
  const Objective& objective = view(false).objective;
  Fit fit{padded(estimate.x, problem.unknowns.size, 0.0), {}, {}, estimate.cost};
  for (const Index i : estimate.outliers) fit.x[signal.size + i] = 1.0;
  fit.support = problem.unknowns.support(fit.x);
  return describe(objective, std::move(fit), Form::kRefit,
                  refinement(objective).complexity(estimate));
}

void PhaseFacts::examine(Candidate& candidate, const Information& /*information*/) {
  if (candidate.form != Form::kRefit) return;
  Refinement tools = refinement(view(false).objective);
  Estimate estimate = estimate_of(candidate.fit);
  // Stepwise selection prunes a root until it only just meets the tolerance, hence the wide margin.
  if (map.is_orthogonal() && estimate.cost <= 1e3 * tools.exact_cost() &&
      tools.drop_echoes({map}, estimate)) {
    candidate = candidate_of(estimate);
  }
  if (!candidate.holds && !is_crowded(estimate.size)) return;
  candidate.is_checked = has_spare_equations(estimate);
}

bool PhaseFacts::has_spare_equations(const Estimate& estimate) {
  return has_spare_magnitudes(map, signal, estimate.x,
                              refinement(view(false).objective).support_mask(estimate.x),
                              problem.informative_equations - length(estimate.outliers));
}

Estimate PhaseFacts::estimate_of(const Fit& fit) const {
  const Index size = count_below(fit.support, signal.size);
  Estimate estimate{fit.x.head(signal.size), fit.cost, size};
  for (Index c = size; c < fit.size(); ++c)
    estimate.outliers.push_back(fit.support[c] - signal.size);
  return estimate;
}

Information PhaseFacts::survey(const Vector& nearby) {
  Information information = Facts::survey(nearby);
  information.choice_per_unknown = kChoiceOfPhases;
  return information;
}

}  // namespace sparseroot
