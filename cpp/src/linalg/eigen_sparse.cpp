#include "linalg/eigen_sparse.hpp"

namespace sparseroot {

FactorView SparseLdlt::State::view() const {
  const FactorMatrix& lower = matrixL().nestedExpression();
  return {lower.outerIndexPtr(), lower.innerIndexPtr(), lower.valuePtr(), pivots.data(),
          lower.cols()};
}

void SparseLdlt::State::find_places_in_inverse() {
  const FactorView factor = view();
  places_in_inverse.resize(sources.size());
  for (int j = 0; j < matrix.cols(); ++j) {
    for (int p = matrix.outerIndexPtr()[j]; p < matrix.outerIndexPtr()[j + 1]; ++p)
      places_in_inverse[sources[p]] = place_in_inverse(factor, j, matrix.innerIndexPtr()[p]);
  }
}

void SparseLdlt::State::analyze() {
  try {
    std::iota(matrix.valuePtr(), matrix.valuePtr() + matrix.nonZeros(), 0.0);
    const FactorMatrix given = matrix;
    decltype(order) inverse;
    Eigen::AMDOrdering<int>()(given.selfadjointView<Eigen::Lower>(), inverse);
    order = inverse.inverse();
    matrix.selfadjointView<Eigen::Upper>() = given.selfadjointView<Eigen::Lower>().twistedBy(order);
    sources.assign(matrix.valuePtr(), matrix.valuePtr() + matrix.nonZeros());
    analyzePattern(matrix);
  } catch (const std::bad_alloc&) {
    return;  // no room for the fill, so its cost stays infinite
  }
  const int* starts = m_matrix.outerIndexPtr();
  if (!std::is_sorted(starts, starts + matrix.cols() + 1)) return;
  operations = 0.0;
  for (Index j = 0; j < matrix.cols(); ++j) operations += square(starts[j + 1] - starts[j]);
}

}  // namespace sparseroot
