// Metrics that are factored, under which the primal-dual method is ADMM.
#include "proximal/metric.hpp"

#include "linalg/sparse_factors.hpp"
#include "sparseroot/linalg/dense_algebra.hpp"

namespace sparseroot {

namespace {

// So few unknowns are factored densely in any case, and more than the second number never.
constexpr Index kFewUnknowns = 600;
constexpr Index kMostDenseUnknowns = 3000;
// Of each diagonal entry. It settles the directions that no map sees.
constexpr double kRidge = 1e-11;

double with_ridge(double diagonal) { return diagonal > 0.0 ? diagonal * (1.0 + kRidge) : 1.0; }

// The lower triangle of K' K, unless K is dense or has rows so full that it would be.
std::optional<SparseMatrix> sparse_gram_of(const Transform& map) {
  const std::optional<SparseMatrix> matrix = map.sparse();
  if (!matrix) return {};
  Vector row_sizes = Vector::Zero(map.rows());
  for (Index p = 0; p < matrix->nonZeros(); ++p) row_sizes[matrix->innerIndexPtr()[p]] += 1.0;
  if (row_sizes.squaredNorm() > 50.0 * real(matrix->nonZeros())) return {};
  const SparseMatrix transposed = matrix->transpose();
  return SparseMatrix(SparseMatrix(transposed * *matrix).triangularView<Eigen::Lower>());
}

class ExactMetric : public Metric {
 public:
  explicit ExactMetric(Transforms maps) : maps_(std::move(maps)) {}

  bool is_exact() const final { return true; }

  Vector squared_norms(const Vector& d) const final {
    Vector squares(length(maps_));
    for (Index k = 0; k < squares.size(); ++k) squares[k] = maps_[k]->multiply(d).squaredNorm();
    return squares;
  }

 private:
  Transforms maps_;
};

class DenseMetric final : public ExactMetric {
 public:
  DenseMetric(Context& context, const Transforms& maps)
      : ExactMetric(maps), context_(context), size_(maps[0]->cols()) {
    for (const Transform* map : maps) {
      Gram& gram = grams_.emplace_back(Gram{sparse_gram_of(*map), {}});
      if (gram.sparse) continue;
      gram.dense.setZero(size_, size_);
      add_gram(context, map->dense(), 1.0, gram.dense);
    }
  }

  void set_weights(const Vector& rho) override {
    double more_ridge = 0.0;
    while (more_ridge < 1.0) {
      factor_.setZero(size_, size_);
      for (Index k = 0; k < rho.size(); ++k) {
        if (const auto& sparse = grams_[k].sparse) {
          factor_ += rho[k] * *sparse;
        } else {
          factor_ += rho[k] * grams_[k].dense;
        }
      }
      factor_.diagonal() = (1.0 + more_ridge) * factor_.diagonal().unaryExpr(&with_ridge);
      if (cholesky(context_, factor_)) return;
      more_ridge = 1e3 * (more_ridge + kRidge);
    }
  }

  double solve(Vector& g) const override {
    context_.spend(real(factor_.size()));
    cholesky_solve(factor_, g);
    return kInfinity;
  }

 private:
  struct Gram {
    std::optional<SparseMatrix> sparse;
    Matrix dense;
  };

  Context& context_;
  Index size_;
  std::vector<Gram> grams_;
  Matrix factor_;
};

class SparseMetric final : public ExactMetric {
 public:
  SparseMetric(Context& context, const Transforms& maps, std::vector<SparseMatrix> grams)
      : ExactMetric(maps), grams_(std::move(grams)), factors_(context) {}

  // Returns the work of factoring that sum.
  double analyze(const Vector& rho) {
    SparseMatrix sum(grams_[0].rows(), grams_[0].cols());
    sum.setIdentity();
    sum *= 0.0;  // keeps a place for each diagonal entry
    for (Index k = 0; k < rho.size(); ++k) sum = SparseMatrix(sum + rho[k] * grams_[k]);
    for (Index j = 0; j < sum.cols(); ++j) sum.coeffRef(j, j) = with_ridge(sum.coeff(j, j));
    return factors_.analyze(sum);
  }

  void set_weights(const Vector& rho) override {
    analyze(rho);
    factors_.factor();
  }

  double solve(Vector& g) const override {
    g = factors_.solve(g);
    return kInfinity;
  }

 private:
  std::vector<SparseMatrix> grams_;
  SparseLdlt factors_;
};

std::unique_ptr<Metric> sparse_metric(Context& context, const Transforms& maps, double most_work) {
  std::vector<SparseMatrix> grams;
  for (const Transform* map : maps) {
    std::optional<SparseMatrix> gram = sparse_gram_of(*map);
    if (!gram) return nullptr;
    grams.push_back(std::move(*gram));
  }
  auto metric = std::make_unique<SparseMetric>(context, maps, std::move(grams));
  if (metric->analyze(Vector::Ones(length(maps))) > most_work) return nullptr;
  return metric;
}

}  // namespace

std::unique_ptr<Metric> exact_metric(Context& context, const Transforms& maps, double product_work,
                                     bool is_on_grid) {
  const Index size = maps[0]->cols();
  // The factors of a large grid's matrix would take many times the memory of the image.
  std::unique_ptr<Metric> sparse = is_on_grid && size > kFewUnknowns
                                       ? nullptr
                                       : sparse_metric(context, maps, 100.0 * product_work);
  if (sparse) return sparse;
  const bool is_affordable = size <= kMostDenseUnknowns &&
                             square(real(size)) <= 2.0 * product_work &&
                             maps[0]->column_squares().has_value();
  if (size > kFewUnknowns && !is_affordable) return nullptr;
  return std::make_unique<DenseMetric>(context, maps);
}

}  // namespace sparseroot
