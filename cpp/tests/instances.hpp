// Systems with planted roots, and the plain algebra that answers are compared with.
#pragma once

#include <Eigen/Cholesky>

#include "sparseroot/core/options.hpp"
#include "sparseroot/core/random.hpp"
#include "sparseroot/systems/dense_linear.hpp"
#include "sparseroot/systems/linked.hpp"
#include "sparseroot/systems/response.hpp"

namespace unit {

using namespace sparseroot;

inline Vector times(const Matrix& a, const Vector& x) { return a.lazyProduct(x); }
inline Vector correlations(const Matrix& a, const Vector& r) {
  return a.transpose().lazyProduct(r);
}

inline bool is_near(const Vector& x, const Vector& expected, double tol = 1e-8) {
  return x.size() == expected.size() && (x - expected).norm() <= tol * expected.norm();
}

inline IndexList support_of(const Vector& x) {
  IndexList support = index_range(x.size());
  drop_if(support, [&](Index j) { return x[j] == 0.0; });
  return support;
}

// A matrix `a` with unit columns, a root whose nonzeros have sizes in [1, 2], and y = a root. Tests
// may change those before they choose a system, which refers to them.
struct Instance {
  Instance(Random& random, Index rows, Index cols, Index nonzeros)
      : a(rows, cols), root(Vector::Zero(cols)) {
    for (Index j = 0; j < cols; ++j) a.col(j) = random.normal(rows).normalized();
    while (length(support_of(root)) < nonzeros) {
      const double size = random.uniform(1.0, 2.0);
      const Index j = random.below(cols);
      root[j] = std::copysign(size, random.normal());
    }
    y = times(a, root);
    options.seed = random.below(1000000);
  }

  void add_noise(Random& random, double deviation) { y += deviation * random.normal(y.size()); }

  // The first column that the root does not use.
  Index spare_column() const { return std::find(root.begin(), root.end(), 0.0) - root.begin(); }

  // The least-squares fit of y on a support.
  Vector fit_on(const IndexList& support) const {
    const Matrix used = a(Eigen::all, support);
    const Vector values =
        Eigen::LLT<Matrix>(used.transpose().lazyProduct(used)).solve(correlations(used, y));
    Vector x = Vector::Zero(a.cols());
    x(support) = values;
    return x;
  }
  Vector oracle() const { return fit_on(support_of(root)); }
  Vector residual(const Vector& x) const { return y - times(a, x); }

  std::shared_ptr<const System> map(const double* offset = nullptr) const {
    return std::make_shared<DenseLinearSystem>(a.rows(), a.cols(),
                                               AffinePart{a.data(), a.rows(), offset});
  }

  std::shared_ptr<const System> linear() {
    constant = -y;
    return map(constant.data());
  }

  std::shared_ptr<const System> linked(NamedCurve::Name curve, Noise noise) {
    constant.setOnes(y.size());
    return std::make_shared<LinkedSystem>(map(), [this, curve, noise](Context& /*context*/) {
      return std::make_unique<ResponseChannel>(std::make_unique<NamedCurve>(curve), noise,
                                               VectorView(y.data(), y.size()),
                                               VectorView(constant.data(), y.size()));
    });
  }

  Matrix a;
  Vector root, y, constant;
  Options options;
  AutoSettings settings;
};

}  // namespace unit
