// What the referee needs to know of a fit on a chosen support.
#pragma once

#include "sparseroot/search/assignment.hpp"
#include "sparseroot/support/elimination.hpp"
#include "sparseroot/verdict/rivals.hpp"

namespace sparseroot {

// Whether some other columns reach where the fit's own do not. Otherwise it would fit any data.
inline bool has_spare_equations(GaussNewton& solver, const Fit& fit) {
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
  // Unknowns without any effect have no rivals to offer.
  if (image.isZero(0.0)) return fit.size() < problem.informative_equations;
  if (!solver.prepare(fit)) return false;
  const ScaledJacobian& matrix = solver.model().matrix();
  const Vector left =
      image - matrix.multiply(solver.model().solve(matrix.multiply_transposed(image)));
  return left.squaredNorm() > 1e-8 * image.squaredNorm();
}

// `has_spare` says that the support is part of a larger one with independent columns.
inline Candidate inspect(GaussNewton& solver, const Fit& fit, bool has_spare,
                         bool may_interpolate) {
  const Objective& objective = solver.objective();
  const Elimination elimination(solver, fit);
  Candidate candidate =
      describe(objective, fit, Form::kRefit, {fit.size(), real(fit.size()), elimination.effects()});
  candidate.is_regular = elimination.is_regular();
  candidate.cancels = elimination.squared_size() > tuned::kCancellation * objective.reference();
  if (!candidate.is_exact || !candidate.holds || fit.support.empty()) return candidate;
  Problem& problem = objective.problem();
  if (may_interpolate && fit.size() >= problem.informative_equations &&
      real(fit.size()) + tuned::kFewestSpare > real(problem.equations()) && solver.prepare(fit)) {
    candidate.interpolation =
        interpolation_of(solver.model(), fit.x(fit.support).cwiseProduct(solver.model().lengths()));
  }
  candidate.is_checked = (candidate.is_regular || !elimination.compensates()) &&
                         (has_spare || has_spare_equations(solver, fit));
  if (candidate.is_checked && may_interpolate && problem.offers().constant_jacobian &&
      fit.size() < problem.unknowns.signal) {
    const IndexList rivals = Rivals(problem, fit.x, fit.support).columns();
    candidate.is_checked = count_below(rivals, problem.unknowns.signal) == 0;
    solver.forget();
  }
  return candidate;
}

}  // namespace sparseroot
