// The facts of a system of magnitudes. Its searches all work on the amplitudes, under one loss.
#pragma once

#include "sparseroot/phase/recentring.hpp"
#include "sparseroot/phase/refinement.hpp"
#include "sparseroot/phase/survey.hpp"
#include "sparseroot/phase/uniqueness.hpp"
#include "sparseroot/search/assignment.hpp"

namespace sparseroot {

// Free phases flatter a dense fit, as if it were chosen from e to this power fits for each unknown.
inline constexpr double kChoiceOfPhases = 0.2;
// About a minute of work.
inline constexpr double kLargestPhaseBudget = 6e10;
// The pairs of products that any map gets, however large it is.
inline constexpr double kFewestPhaseSteps = 400;

inline Objective amplitude_objective(Problem& problem, Incumbent& incumbent,
                                     const MagnitudeMap& map) {
  Objective objective(problem, incumbent);
  objective.use_surrogate(true);
  if (map.is_balanced() || map.trust().size() > 0) objective.set_weights(map.weights());
  return objective;
}

class PhaseFacts final : public Facts {
 public:
  PhaseFacts(Problem& problem, Incumbent& incumbent, const Iterate& start, MagnitudeMap& map)
      : Facts(problem, incumbent, start, amplitude_objective(problem, incumbent, map)), map(map) {
    if (problem.unknowns.has_outliers()) suspects_ = suspect_equations(map, problem.options.sigma);
    set_aside(suspects_);
  }

  MagnitudeMap& map;
  const Unknowns signal = signal_part(problem.unknowns);
  // In memory from the start. An operator yields its columns one product at a time.
  const bool holds_columns = map.is_matrix() || map.is_sparse_matrix();
  Recentring recentring{map, signal};

  // Has the products trust all equations but these.
  void set_aside(const IndexList& equations) {
    Vector trust =
        trust_.size() == 0 && !equations.empty() ? Vector::Ones(map.equations()) : trust_;
    trust(equations).setZero();
    map.set_trust(std::move(trust));
  }
  // The same for those that are so bright that a search must not be led by them.
  void set_suspects_aside() { set_aside(suspects_); }

  bool has_equations_for_dense_root() const {
    return problem.informative_equations > signal.size + (signal.size > 16 ? 1 : 0);
  }

  // Fetching an operator's columns pays only where products have too few equations to go on.
  bool has_columns() const {
    const double work =
        0.5 * real(std::min(map.rows(), map.unknowns())) * map.work_of_two_products();
    return holds_columns || (!has_enough_equations && work < kWorkBudget);
  }

  // Whether a support of this size is better factored than fitted by products.
  bool is_small(Index size) {
    const double work = square(real(size)) * real(map.equations());
    return holds_columns && 2 * size <= problem.informative_equations && work <= kRoutineWork;
  }

  // Large maps get a number of products, and tiny ones have little to find.
  double budget() override {
    const double step = map.work_of_two_products();
    const double most = std::max(kLargestPhaseBudget, kFewestPhaseSteps * step);
    return std::min(std::clamp(2.0 * kBudgetProducts * step, kWorkBudget, most),
                    1e4 * std::pow(real(signal.size), 3));
  }

  // A trap explains most of the light too.
  double hope_after(Form form) const override {
    return form == Form::kShrunk ? 0.5 * kShareAfterGoodFit : 1.0;
  }

  Refinement refinement(const Objective& objective) {
    const auto report = [this, objective](const Vector& x) {
      Fit fit{padded(x, problem.unknowns.size, 0.0), {}, {}, 0.0};
      problem.unknowns.clip(fit.x);
      objective.report(fit);
    };
    const double baseline = map.variance_of_amplitudes();
    return {
        map,   signal, Evidence(signal, samples(), baseline), score(start.x), problem.verdict.tol(),
        report};
  }

  Candidate candidate_of(const Estimate& estimate) {
    const Objective& objective = view(false).objective;
    Fit fit{padded(estimate.x, problem.unknowns.size, 0.0), {}, {}, estimate.cost};
    for (const Index i : estimate.outliers) fit.x[signal.size + i] = 1.0;
    fit.support = problem.unknowns.support(fit.x);
    return describe(objective, std::move(fit), Form::kRefit,
                    refinement(objective).complexity(estimate));
  }

  void examine(Candidate& candidate) override {
    if (candidate.form != Form::kRefit) return;
    Refinement tools = refinement(view(false).objective);
    Estimate estimate = estimate_of(candidate.fit);
    // Stepwise selection thins a root until it only just holds.
    if (map.is_orthogonal() && estimate.cost <= 1e3 * tools.exact_cost() &&
        tools.drop_echoes({map}, estimate)) {
      candidate = candidate_of(estimate);
    }
    if (!candidate.holds && !is_crowded(estimate.size)) return;
    const Index equations = problem.informative_equations - length(estimate.outliers);
    candidate.is_checked =
        has_spare_magnitudes(map, signal, estimate.x, tools.support_mask(estimate.x), equations);
  }

  Estimate estimate_of(const Fit& fit) const {
    const Index size = count_below(fit.support, signal.size);
    Estimate estimate{fit.x.head(signal.size), fit.cost, size};
    for (Index c = size; c < fit.size(); ++c)
      estimate.outliers.push_back(fit.support[c] - signal.size);
    return estimate;
  }

 private:
  bool is_crowded(Index size) const { return 4 * size > problem.informative_equations; }

  Information survey(const Vector& nearby) override {
    Information information = Facts::survey(nearby);
    information.choice_per_unknown = kChoiceOfPhases;
    return information;
  }

  Vector trust_ = map.trust();  // by the noise alone
  IndexList suspects_;
};

inline PhaseFacts& phase_facts(Facts& facts) { return dynamic_cast<PhaseFacts&>(facts); }

}  // namespace sparseroot
