// What a robust fit knows of its equations: which of them may be outliers, and their noise.
#pragma once

#include "sparseroot/methods/objective.hpp"
#include "sparseroot/methods/robust/suspicion.hpp"
#include "sparseroot/scales.hpp"

namespace sparseroot {

using Flags = Eigen::Array<bool, Eigen::Dynamic, 1>;

class Meters {
 public:
  explicit Meters(const Problem& problem) : problem_(problem) {
    const Unknowns& unknowns = problem.unknowns;
    for (Index i = 0; i < problem.equations(); ++i) {
      if (unknowns.high(unknowns.signal + i) > 0.0) measured.push_back(i);
    }
  }

  IndexList measured;  // the equations that are neither exact nor left out
  double noise = 1.0;
  Suspicion suspicion;
  Vector redundancy_with_all, redundancy;  // before any is left out, and in the latest review
  IndexList outsize;  // flagged, though far more precise than their witnesses and far off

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
  Vector rounding_;
};

}  // namespace sparseroot
