#include "fit/model_error.hpp"

namespace sparseroot {

void ModelError::observe(const Vector& missed) {
  const double seen = quantile(missed.cwiseQuotient(terms_), kBulkQuantile);
  share_ = is_dismissed() ? seen : std::min(share_, seen);
}

}  // namespace sparseroot
