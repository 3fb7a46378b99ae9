// The linear solvers, held to the equations that define their answers.
#pragma once

#include "check.hpp"
#include "linalg/deflation.hpp"
#include "linalg/linear_model.hpp"
#include "linalg/square_model.hpp"
#include "linalg/updated_qr.hpp"
#include "sparseroot/core/random.hpp"
#include "sparseroot/linalg/sparse_jacobian.hpp"

namespace unit {

using namespace sparseroot;

// One matrix, dense and sparse: a strong diagonal, and a few entries beside it.
struct Banded {
  Banded(Index rows, Index cols)
      : entries(Matrix::Zero(rows, cols)), dense(context, rows, cols), sparse(context, rows) {
    for (Index j = 0; j < cols; ++j) {
      for (Index i = std::max<Index>(0, j - 2); i < std::min(rows, j + 3 + rows - cols); ++i)
        sparse.append(i, entries(i, j) = random.normal() + (i == j ? 8.0 : 0.0));
      sparse.end_column();
    }
    dense.view(entries.data(), cols, rows);
  }

  Vector times(const Vector& x) const { return entries.lazyProduct(x); }

  Context context;
  Random random{3};
  Matrix entries;
  DenseJacobian dense;
  SparseJacobian sparse;
};

inline void test_least_squares_in_every_form() {
  Banded matrix(204, 200);
  const Vector f = matrix.random.normal(204);
  const Vector weights = matrix.random.normal(204).array().square() + 0.5;
  const auto slope_after = [&](const Vector& step) -> Vector {
    return matrix.entries.transpose().lazyProduct((matrix.times(step) + f).cwiseProduct(weights));
  };
  for (Jacobian* jacobian : std::initializer_list<Jacobian*>{&matrix.dense, &matrix.sparse}) {
    LinearModel model(matrix.context);
    CHECK(model.build(*jacobian, weights, f));
    CHECK((model.dense_gram() != nullptr) == (jacobian == &matrix.dense));
    for (const double damping : {0.0, 0.7}) {
      CHECK(model.factor(Vector::Constant(200, damping)));
      const Vector step = model.step(f, model.gradient());
      const Vector slope =
          slope_after(step.cwiseProduct(model.scales())).cwiseProduct(model.scales());
      CHECK((slope + damping * step).norm() < 1e-10);
    }
    ConjugateGradients iterative(model.matrix());
    iterative.reduction = 1e-12;
    iterative.factor(Vector::Zero(200));
    const Vector step = iterative.step(f, model.gradient());
    CHECK(iterative.converged && slope_after(step.cwiseProduct(model.scales())).norm() < 1e-8);
  }
}

inline void test_square_systems_in_every_form() {
  Banded matrix(200, 200);
  const Vector f = matrix.random.normal(200);
  for (Jacobian* jacobian : std::initializer_list<Jacobian*>{&matrix.dense, &matrix.sparse}) {
    SquareModel model(matrix.context);
    CHECK(model.build(*jacobian, Vector::Constant(200, 0.5), Vector::Constant(200, 0.25)));
    CHECK((matrix.times(model.step(f)) + f).norm() < 1e-6);
  }
  Gmres gmres(matrix.context, [&](const Vector& x) { return matrix.times(x); });
  gmres.reduction = 1e-10;
  CHECK((matrix.times(gmres.step(f, Vector())) + f).norm() < 1e-8 && gmres.converged);
}

inline void test_conjugate_gradients_need_a_step_for_each_eigenvalue() {
  Vector diagonal(6);
  diagonal << 1.0, 1.0, 4.0, 4.0, 9.0, 9.0;
  const KrylovState end = conjugate_gradients(
      [&](const Vector& x) -> Vector { return x.cwiseProduct(diagonal); }, nullptr, diagonal,
      [](const KrylovState& state) { return state.energy < 1e-20; });
  CHECK(end.steps == 3 && end.solution.isOnes(1e-10) && std::abs(end.gained - 28.0) < 1e-10);
}

inline void test_factors_follow_columns_that_come_and_go() {
  Banded matrix(12, 6);
  UpdatedQr factors(matrix.context, 12);
  for (Index j = 0; j < 6; ++j) CHECK(factors.append(matrix.entries.col(j)));
  CHECK(!factors.append(matrix.entries.col(0) - 2.0 * matrix.entries.col(4)));
  factors.remove(1);
  Vector x = matrix.random.normal(6);
  x[1] = 0.0;
  const Vector kept = x(IndexList{0, 2, 3, 4, 5});
  CHECK((factors.solve(factors.coordinates(matrix.times(x))) - kept).norm() < 1e-12);
  const Vector slopes =
      matrix.entries.transpose().lazyProduct(factors.combination(factors.solve_transposed(kept)));
  CHECK((slopes(IndexList{0, 2, 3, 4, 5}) - kept).norm() < 1e-12);
}

inline void test_a_shared_mean_is_deflated() {
  Context context;
  for (const double mean : {0.0, 1.0}) {
    const Vector entries =
        (Random(5).normal(Index{50} * 200).array() + mean) / std::sqrt(50.0 * (1.0 + mean));
    DenseJacobian jacobian(context, 50, 200);
    jacobian.view(entries.data(), 200, 50);
    const ScaledJacobian matrix{&jacobian, {}, {}};
    const Deflation deflation(matrix);
    CHECK(deflation.is_well_conditioned());
    CHECK((deflation.cost(Vector::Ones(50)) < 5.0) == (mean > 0.0));
  }
}

}  // namespace unit
