// Far from the minimum, the most precise equations are those that a linear model gets most wrong.
// Each equation's variance then includes its part in that error, which follows the size of its
// terms.
#pragma once

#include "core/scales.hpp"
#include "fit/objective.hpp"

namespace sparseroot {

// The first error of the model, as a multiple of the start's residual, so that no equation leads.
inline constexpr double kFirstModelError = 10;
// The quantile that speaks for most equations and ignores outliers.
inline constexpr double kBulkQuantile = 0.9;

class ModelError {
 public:
  // Until there is a fit, the residual is mostly the start's own error.
  template <class Typical>
  void begin(Jacobian& jacobian, const Unknowns& unknowns, const Fit& fit, const Typical& typical) {
    terms_ = term_squares(jacobian, unknowns.moduli(fit.x)(fit.support), 0.0 * fit.f).cwiseSqrt();
    share_ = kFirstModelError * typical(Vector(fit.f.cwiseAbs().cwiseQuotient(terms_)));
  }

  Vector variances() const { return (share_ * terms_).cwiseAbs2(); }
  bool is_dismissed() const { return share_ == 0.0; }
  void dismiss() { share_ = 0.0; }

  // `missed` is how far the latest step has landed from where the model put it.
  void observe(const Vector& missed);

 private:
  Vector terms_;
  double share_ = 0.0;
};

}  // namespace sparseroot
