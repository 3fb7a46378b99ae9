// What a robust fit knows of its equations: which of them may be outliers, and their noise.
#pragma once

#include "sparseroot/core/scales.hpp"
#include "sparseroot/fit/objective.hpp"
#include "sparseroot/linalg/spread.hpp"
#include "sparseroot/outliers/suspicion.hpp"

namespace sparseroot {

using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

class Meters {
 public:
  explicit Meters(const Problem& problem)
      : is_constraint(Flags::Constant(problem.equations(), false)), problem_(problem) {
    for (const Index i :
         problem.sampled.empty() ? index_range(problem.equations()) : problem.sampled) {
      if (may_be_wrong(i)) measured.push_back(i);
    }
  }

  IndexList measured;  // the equations that are not exact, empty or left out
  double noise = 1.0;
  Flags is_constraint;
  Suspicion suspicion;
  Vector redundancy_with_all;      // before any is left out
  Spread spread;                   // in the latest review
  std::vector<Deviation> audited;  // each flagged equation, when it was last looked into

  bool may_be_wrong(Index i) const {
    return problem_.unknowns.high(problem_.unknowns.signal + i) > 0.0;
  }

  // The constant terms, f(0), are minus the readings. A function may be undefined there.
  void take_readings(const Objective& objective, const Fit& fit) {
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

  // Adds to a deviation what equation i's reading says.
  Deviation described(Index i, Deviation deviation) const {
    if (constants_.size() == 0) return deviation;
    deviation.if_flipped = 2.0 * constants_[i] / std::sqrt(rounding_[i] + square(noise));
    if (constants_[i] == 0.0) deviation.role = is_constraint[i] ? Role::kConstraint : Role::kSilent;
    return deviation;
  }

  // With sigma, a level near the one given is taken to be that one.
  void set_noise(double estimate) {
    const bool is_as_given = problem_.verdict.has_sigma() && estimate < 1.5;
    noise = is_as_given ? 1.0 : estimate;
    const Index spare = problem_.informative_equations - problem_.unknowns.signal;
    suspicion.freedom = is_as_given ? kInfinity : real(std::max<Index>(spare, 1));
  }

  // Data without noise still have rounding, which follows the size of each equation's terms.
  void size_terms(Jacobian& jacobian, const Fit& fit) {
    rounding_.resize(fit.f.size());
    jacobian.row_squares(problem_.unknowns.moduli(fit.x)(fit.support).cwiseAbs2(), rounding_);
    rounding_ *= square(std::max(1e-12, 30.0 * problem_.offers().precision));
  }

  bool is_above_rounding() const { return square(noise) > quantile(rounding_, 0.1); }

  Vector sound_variances() const { return positive(rounding_.array() + square(noise)); }

  // A size that the sound equations straddle, even if the unknowns fit many of them exactly.
  double typical(const Vector& sizes) const {
    const double fitted = real(problem_.unknowns.signal) / real(length(measured));
    return quantile(sizes(measured), std::min(0.75, 0.5 + 0.5 * fitted));
  }

  // Reciprocals, scaled so that a usual equation keeps the caller's units.
  Vector weights(const Vector& variances) const {
    return quantile(variances, 0.5) * variances.cwiseInverse();
  }

  // The two parts of a complex equation share the larger of their values.
  Vector pooled(Vector values) const {
    if (!problem_.evaluator.structure().complex_equations) return values;
    for (Index i = 0; i < values.size(); i += 2)
      values.segment<2>(i).setConstant(values.segment<2>(i).maxCoeff());
    return values;
  }

 private:
  const Problem& problem_;
  Vector rounding_, constants_;
};

}  // namespace sparseroot
