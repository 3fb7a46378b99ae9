#include "search/inspection.hpp"

#include "core/scales.hpp"
#include "core/thresholds.hpp"
#include "search/search_task.hpp"
#include "support/elimination.hpp"
#include "verdict/rivals.hpp"

namespace sparseroot {

namespace {

// Whether some unused columns lie outside the span of the fit's. Otherwise its support would fit
// any data.
bool has_spare_equations(GaussNewton& solver, const Fit& fit, Index equations) {
  constexpr Index kProbed = 8;
  Problem& problem = solver.objective().problem();
  IndexList others = problem.unknowns.others(fit.support);
  others.resize(count_below(others, problem.unknowns.signal));
  if (others.empty()) return true;
  IndexList probed;
  for (Index c = 0; c < length(others); c += ceil_div(length(others), kProbed))
    probed.push_back(others[c]);
  const Exploring exploring(problem.context());
  const Vector weights = solver.objective().weights(fit.f);
  Jacobian& columns = problem.evaluator.linearize(fit.x, probed);
  Vector squares(columns.cols());
  columns.column_squares(weights, squares);
  const Vector image =
      ScaledJacobian{&columns, weights.cwiseSqrt(), reciprocal_sizes(squares).cwiseSqrt()}.multiply(
          generic_direction(columns.cols()));
  // Columns that are all zero show nothing, so the equations are simply counted.
  if (image.isZero(0.0)) return fit.size() < equations;
  if (!solver.prepare(fit)) return false;
  const ScaledJacobian& matrix = solver.model().matrix();
  const Vector left =
      image - matrix.multiply(solver.model().solve(matrix.multiply_transposed(image)));
  return left.squaredNorm() > 1e-8 * image.squaredNorm();
}

// Whether equalities are left over, or the inequalities hold more bits than a support of this size
// could match by chance (Cover, 1965).
bool outweighs_chance(const Problem& problem, Index size, Index equations, Index inequalities) {
  const double chosen = real(size - problem.unknowns.free_count());
  const double ways = log_choose(chosen, real(problem.unknowns.size - size)) +
                      log_choose(real(size), real(inequalities - size));
  return size < equations - inequalities ||
         (2 * size < inequalities && ways < std::log(2.0) * real(inequalities));
}

}  // namespace

Candidate inspect(GaussNewton& solver, const Fit& fit, Index equations, bool has_spare,
                  bool may_interpolate) {
  const Objective& objective = solver.objective();
  const Elimination elimination(solver, fit);
  Candidate candidate =
      describe(objective, fit, Form::kRefit, {fit.size(), real(fit.size()), elimination.effects()},
               elimination.squared_size());
  if (objective.problem().has_likelihood()) {
    // Near separation, the quadratic model of a deviance overestimates the effects, so their sum is
    // capped at the cost of the zero fit.
    Vector& effects = candidate.complexity.effects;
    if (effects.sum() > objective.reference()) effects *= objective.reference() / effects.sum();
  }
  candidate.is_regular = elimination.is_regular();
  if (!candidate.is_exact || !candidate.holds || fit.support.empty()) return candidate;
  Problem& problem = objective.problem();
  if (const Index slack = inequalities(problem.evaluator); slack > 0) {
    candidate.is_checked = outweighs_chance(problem, fit.size(), equations, slack);
    return candidate;
  }
  if (may_interpolate && fit.size() >= equations &&
      real(fit.size()) + kFewestSpare > real(problem.equations()) && solver.prepare(fit)) {
    candidate.interpolation =
        interpolation_of(solver.model(), fit.x(fit.support).cwiseProduct(solver.model().lengths()));
  }
  // A nonlinear system may have a symmetry, which makes the columns dependent at every root.
  const bool may_turn = !problem.offers().constant_jacobian && 4 * fit.size() < equations;
  candidate.is_checked = (candidate.is_regular || may_turn || !elimination.compensates()) &&
                         (has_spare || has_spare_equations(solver, fit, equations));
  if (candidate.is_checked && may_interpolate && problem.offers().constant_jacobian &&
      fit.size() < problem.unknowns.signal) {
    const IndexList rivals = Rivals(problem, fit.x, fit.support).columns();
    candidate.is_checked = count_below(rivals, problem.unknowns.signal) == 0;
    solver.forget();
  }
  return candidate;
}

}  // namespace sparseroot
