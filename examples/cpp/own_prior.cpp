// Ridge regression, as an example of a prior of one's own.
#include <iostream>
#include <sparseroot/sparseroot.hpp>

namespace sr = sparseroot;

// The penalty |x|^2 / 2.
class Ridge final : public sr::Prior {
 public:
  using Prior::Prior;
  void prox(sr::Vector& v, double t) const override { v /= 1.0 + t; }
};

int main() {
  constexpr sr::Index m = 20;
  constexpr sr::Index n = 30;
  constexpr double lam = 2.0;
  sr::Random random(1);
  const sr::Vector columns = random.normal(m * n);
  const sr::Vector c = random.normal(m);
  const sr::DenseLinearSystem system(m, n, {columns.data(), m, c.data()});  // f(x) = A x + c

  sr::Options options;
  options.priors.push_back(std::make_shared<Ridge>(lam));
  const sr::Solution solution = sr::solve(system, sr::AutoSettings(), options);

  const Eigen::Map<const sr::Matrix> A(columns.data(), m, n);
  const double gradient = (A.transpose() * solution.f + lam * solution.x).norm();
  std::cout << "the objective's gradient has the norm " << gradient << '\n';
  return gradient < 1e-3 ? 0 : 1;
}
