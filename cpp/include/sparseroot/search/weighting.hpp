// How Auto weighs equations: evenly while it searches, and as the noise suggests at the end.
#pragma once

#include "sparseroot/core/scales.hpp"
#include "sparseroot/fit/gauss_newton.hpp"

namespace sparseroot {

// A large linear system that gives a column only as a product.
inline bool gives_only_products(const Problem& problem) {
  const double entries = real(problem.equations()) * real(problem.unknowns.size);
  if (!problem.offers().constant_jacobian || entries < 4e6) return false;
  Jacobian& column = problem.evaluator.linearize(problem.unknowns.origin(), {0});
  Matrix gram;
  Vector product(1);
  return column.column_pointers() == nullptr && column.sparse() == nullptr &&
         !column.normal_terms(Vector(), Vector::Zero(problem.equations()), gram, product);
}

// For such a system, a look at the rows as they are spares most of the probing.
inline bool has_even_rows(const Problem& problem) {
  Vector squares(problem.equations());
  problem.evaluator.linearize(problem.unknowns.origin(), index_range(problem.unknowns.signal))
      .row_squares(Vector(), squares);
  return squares.maxCoeff() < kHarmlessSpread * squares.minCoeff();
}

// Whether f is likelier to be of one size in every equation than of the sizes that the weights
// imply, by this factor in its variance.
inline bool favours_plain_weights(const Objective& objective, const Vector& f, double factor) {
  if (objective.weights().size() == 0) return false;
  return objective.cost(f) >
         factor * std::exp(objective.weights().array().log().mean()) * f.squaredNorm();
}

// Weights that even out the rows of the Jacobian at x, whatever the units of its columns; empty if
// the rows are about even already.
inline Vector balancing_weights(Evaluator& evaluator, const Vector& x, const IndexList& columns) {
  Jacobian& jacobian = evaluator.linearize(x, columns);
  Vector weights;
  Vector row_squares(jacobian.rows());
  Vector column_squares(jacobian.cols());
  for (int sweep = 0; sweep < 3; ++sweep) {
    jacobian.column_squares(weights, column_squares);
    jacobian.row_squares(reciprocal_sizes(column_squares), row_squares);
    weights = reciprocal_sizes(row_squares);
    if (weights.maxCoeff() < kHarmlessSpread * weights.minCoeff()) return {};
  }
  return weights / quantile(weights, 0.5);
}

inline void balance_equations(Objective& objective, const Vector& x0) {
  Problem& problem = objective.problem();
  const Index signal = problem.unknowns.signal;
  const bool dense = problem.evaluator.structure().dense;
  // Without a linear term, the Jacobian at 0 says nothing. A function may be undefined elsewhere.
  Vector x = x0;
  const Offers offers = problem.offers();
  if (offers.defined_everywhere && !offers.constant_jacobian && !offers.phase_blind &&
      x.isZero(0.0)) {
    const Index spacing = dense ? ceil_div(signal, 4) : 1;
    for (Index j = 0; j < signal; j += spacing) x[j] = problem.random.uniform(0.5, 1.0);
  }
  // Few columns first, since each makes a tensor on disk read a row of every equation.
  for (const Index count : {16, 32}) {
    if (!dense || signal <= 32) break;
    IndexList sample = index_range(count);
    for (Index& j : sample) j = j * signal / count;
    if (balancing_weights(problem.evaluator, x, sample).size() == 0) return;
  }
  objective.set_weights(balancing_weights(problem.evaluator, x, index_range(signal)));
}

// An equation that is off by a million times the usual would drown every other signal.
inline void flag_wild_equations(const Objective& objective, Fit& fit) {
  if (fit.cost == kInfinity) return;
  const Vector sizes = weighted(fit.f, objective.weights().cwiseSqrt()).cwiseAbs();
  const double wild = 1e6 * quantile(sizes, 0.75);
  if (wild == 0.0 || sizes.maxCoeff() <= wild) return;
  fit.x.tail(sizes.size()) += (sizes.array() > wild).select(fit.f, 0.0);
  fit = objective.fit_at(fit.x);
}

// Moves the objective and the fit to the true residual, weighted only if the leftover noise looks
// proportional to the equations' sizes. False if the objective stays as it was.
inline bool restate_for_noise(GaussNewton& solver, Fit& fit) {
  Objective& objective = solver.objective();
  const bool had_surrogate = objective.uses_surrogate();
  // An intensity scales as the square of its amplitude.
  const Vector weights = had_surrogate ? objective.weights().cwiseAbs2() : objective.weights();
  const Vector x = objective.literal(fit).x;
  objective.use_surrogate(false);
  const auto refit = [&](const Vector& trial_weights) {
    objective.set_weights(trial_weights);
    Fit refitted = objective.fit_at(x);
    solver.refine(refitted, kToConvergence);
    return refitted;
  };
  if (weights.size() > 0 && !objective.problem().verdict.noise_given()) {
    const double plain_cost = refit(Vector()).cost;
    fit = refit(weights);
    const double geometric_mean = std::exp(weights.array().log().mean());
    if (fit.cost < geometric_mean * plain_cost) return had_surrogate;
  }
  fit = refit(Vector());
  return true;
}

}  // namespace sparseroot
