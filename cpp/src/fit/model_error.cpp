#include "fit/model_error.hpp"

#include "core/thresholds.hpp"

namespace sparseroot {

Vector ModelErrorDescent::observe_model_error(const Fit& fit) {
  Vector missed = (fit.f - modelled_).cwiseAbs();
  const double seen = quantile(missed.cwiseQuotient(terms_), kBulkQuantile);
  share_ = ignores_model_error() ? seen : std::min(share_, seen);
  return missed;
}

bool ModelErrorDescent::step(Fit& fit) {
  modelled_ = steps_.modelled(fit);
  return steps_.natural_step(fit, kMostHalvings);
}

}  // namespace sparseroot
