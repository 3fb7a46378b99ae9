#include "outliers/measurements.hpp"

namespace sparseroot {

Measurements::Measurements(const Problem& problem)
    : is_constraint(Flags::Constant(problem.equations(), false)), problem_(problem) {
  for (const Index i :
       problem.sampled.empty() ? index_range(problem.equations()) : problem.sampled) {
    if (may_be_wrong(i)) measured.push_back(i);
  }
}

void Measurements::take_readings(const Objective& objective, const Fit& fit) {
  constexpr double kFarMorePrecise = 100.0;
  if (constants_.size() > 0 || !problem_.offers().defined_everywhere) return;
  constants_ = objective.fit_at(Vector::Zero(problem_.unknowns.size)).f;
  const auto is_zero = constants_.array() == 0.0;
  if (!is_zero.any()) return;
  Jacobian& jacobian = problem_.evaluator.linearize(fit.x, fit.support);
  Vector columns(jacobian.cols());
  Vector rows(jacobian.rows());
  jacobian.column_squares((!is_zero).cast<double>(), columns);
  jacobian.row_squares(reciprocal_sizes(columns), rows);
  is_constraint = is_zero && rows.array() > kFarMorePrecise;
}

Deviation Measurements::described(Index i, Deviation deviation) const {
  if (constants_.size() == 0) return deviation;
  deviation.if_flipped = 2.0 * constants_[i] / std::sqrt(rounding_[i] + square(noise));
  if (constants_[i] == 0.0) deviation.role = is_constraint[i] ? Role::kConstraint : Role::kSilent;
  return deviation;
}

void Measurements::set_noise(double estimate) {
  const bool is_as_given = problem_.verdict.has_sigma() && estimate < 1.5;
  noise = is_as_given ? 1.0 : estimate;
  const Index spare = problem_.informative_equations - problem_.unknowns.signal;
  outlier_prior.freedom = is_as_given ? kInfinity : real(std::max<Index>(spare, 1));
}

void Measurements::size_terms(Jacobian& jacobian, const Fit& fit) {
  rounding_.resize(fit.f.size());
  jacobian.row_squares(problem_.unknowns.moduli(fit.x)(fit.support).cwiseAbs2(), rounding_);
  rounding_ *= square(std::max(1e-12, 30.0 * problem_.offers().precision));
}

double Measurements::typical(const Vector& sizes) const {
  const double fitted = real(problem_.unknowns.signal) / real(length(measured));
  return quantile(sizes(measured), std::min(0.75, 0.5 + 0.5 * fitted));
}

Vector Measurements::pooled(Vector values) const {
  if (!problem_.evaluator.structure().complex_equations) return values;
  for (Index i = 0; i < values.size(); i += 2)
    values.segment<2>(i).setConstant(values.segment<2>(i).maxCoeff());
  return values;
}

}  // namespace sparseroot
