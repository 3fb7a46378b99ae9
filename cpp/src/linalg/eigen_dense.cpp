#include "linalg/eigen_dense.hpp"

namespace sparseroot {

void solve_lower(Context& context, MatrixIn factor, MatrixOut right) {
  const double multiply_adds = real(right.cols()) * square(real(factor.rows()));
  parallel_panels(context, right.cols(), multiply_adds, [&](Index first, Index count) {
    MatrixOut panel = right.middleCols(first, count);
    factor.triangularView<Eigen::Lower>().solveInPlace(panel);
  });
}

bool cholesky(Context& context, Matrix& matrix) {
  constexpr Index kBlock = 128;
  for (Index first = 0; first < matrix.rows(); first += kBlock) {
    const Index count = std::min(kBlock, matrix.rows() - first);
    const Index rest = matrix.rows() - first - count;
    MatrixOut corner = matrix.block(first, first, count, count);
    if (Eigen::LLT<MatrixOut>(corner).info() != Eigen::Success) return false;
    context.spend(kProductWork * std::pow(real(count), 3));
    if (rest == 0) break;
    Matrix panel = matrix.block(first + count, first, rest, count).transpose();
    solve_lower(context, corner, panel);
    matrix.block(first + count, first, rest, count) = panel.transpose();
    add_gram(context, panel, -1.0, matrix.bottomRightCorner(rest, rest));
  }
  return matrix.diagonal().allFinite();
}

Matrix cholesky_inverse(Context& context, const Matrix& factor) {
  Matrix half = Matrix::Identity(factor.rows(), factor.rows());
  solve_lower(context, factor, half);
  Matrix inverse = Matrix::Zero(factor.rows(), factor.rows());
  add_gram(context, half, 1.0, inverse);
  return inverse;
}

}  // namespace sparseroot
