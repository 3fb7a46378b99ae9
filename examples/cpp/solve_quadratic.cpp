// Recovers a planted sparse solution of a quadratic system, without Python.
#include <iostream>
#include <sparseroot/sparseroot.hpp>

namespace sr = sparseroot;

int main() {
  constexpr sr::Index m = 60;
  constexpr sr::Index n = 80;
  sr::Random random(1);
  const sr::Vector A = random.normal(m * n * n);  // m row-major matrices
  const sr::Vector b = random.normal(m * n);      // m rows
  sr::Vector planted = sr::Vector::Zero(n);
  for (const sr::Index j : {3, 20, 41, 77}) planted[j] = random.normal();

  sr::Vector c(m);
  for (sr::Index i = 0; i < m; ++i) {
    const Eigen::Map<const sr::Matrix> matrix(&A[i * n * n], n, n);
    c[i] = -(0.5 * planted.dot(matrix * planted) + b.segment(i * n, n).dot(planted));
  }

  const sr::OwnedQuadraticSystem system(m, n, A.data(), b.data(), c.data());
  const sr::Solution solution = sr::solve(system);

  const double error = (solution.x - planted).norm() / planted.norm();
  std::cout << solution.iterations << " iterations, relative error " << error << '\n';
  return solution.success() && error < 1e-8 ? 0 : 1;
}
