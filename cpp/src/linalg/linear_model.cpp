#include "linalg/linear_model.hpp"

#include "sparseroot/linalg/dense_algebra.hpp"

namespace sparseroot {

bool LinearModel::build(Jacobian& jacobian, const Vector& weights, const Vector& f, Index paired,
                        const IndexList* names) {
  if (weights.size() != weights_.size() || weights != weights_) known_products_.clear();
  weights_ = weights;
  matrix_ = {&jacobian, weights.cwiseSqrt(), Vector()};
  gradient_.resize(jacobian.cols());
  const Vector r = weighted(f, weights);
  const SparseMatrix* sparse = jacobian.sparse();
  if (size() < kSmallestSparse && r.size() < 1000) sparse = nullptr;
  const FlaggedColumns parts = jacobian.flagged_columns();
  const bool has_many_flags = sparse == nullptr && parts.rows != nullptr &&
                              real(r.size()) * square(real(length(*parts.rows))) > kMostFlagWork;
  const bool is_dense = sparse == nullptr && !has_many_flags && build_dense(r, names);
  if (!is_dense) {
    lengths_.resize(size());
    jacobian.correlate(r, weights, gradient_, lengths_);
  }
  if (!lengths_.allFinite() || !gradient_.allFinite()) return false;
  for (Index c = 0; c < paired; c += 2) {
    lengths_.segment<2>(c).setConstant(lengths_.segment<2>(c).mean());
  }
  lengths_ = lengths_.cwiseSqrt();
  matrix_.columns = (lengths_.array() > 0.0).select(lengths_.cwiseInverse(), 0.0);
  gradient_.array() *= scales().array();
  solver_ = is_dense ? use_dense() : sparse != nullptr ? use_sparse(*sparse) : &iterative_;
  if (has_many_flags && parts.leading != nullptr && parts.leading->cols() <= kLargestDense &&
      flagged_.reset(matrix_, parts))
    solver_ = &flagged_;
  return true;
}

bool LinearModel::factor(const Vector& damping) {
  damping_ = damping;
  has_qr_ = false;
  // A floor keeps a singular system factorable. A large stiff one has directions weaker than the
  // usual floor, which would slow them down.
  if (solver_ == &sparse_ && !was_singular_) {
    if (solver_->factor(damping.cwiseMax(4e-15))) return true;
    was_singular_ = true;
  }
  return solver_->factor(damping.cwiseMax(1e-13));
}

std::optional<double> LinearModel::smallest_pivot() const {
  if (solver_ == &dense_) return dense_.smallest_pivot();
  if (solver_ == &flagged_) return flagged_.smallest_pivot();
  if (const SparseLdlt* ldlt = sparse_factors()) return ldlt->smallest_pivot();
  return std::nullopt;
}

Vector LinearModel::step(const Vector& f, const Vector& gradient) {
  constexpr double kSmallPivot = 1e-8;
  if (!has_qr_ && solver_ == &dense_ && dense_.smallest_pivot() < kSmallPivot &&
      size() <= f.size() && DenseQr::is_affordable(f.size(), size()) &&
      matrix_.to_dense(qr_.columns)) {
    has_qr_ = qr_.factor(damping_.isZero(0.0) ? Vector() : damping_);
  }
  if (has_qr_) return qr_.step(weighted(f, matrix_.rows), gradient);
  Vector found = solver_->step(f, gradient);
  if (solver_ == &iterative_ && 2 * iterative_.steps > size()) is_slow_by_products_ = true;
  return found;
}

bool LinearModel::build_dense(const Vector& r, const IndexList* names) {
  Jacobian& jacobian = *matrix_.jacobian;
  if (size() > kLargestDense) return false;
  if (!jacobian.normal_terms(weights_, r, dense_.gram, gradient_)) {
    if (jacobian.has_fleeting_columns() && size() >= kFewestByProducts && !is_slow_by_products_)
      return false;
    const auto* in_place = weights_.size() == 0 ? jacobian.column_pointers() : nullptr;
    if (in_place == nullptr && !matrix_.to_dense(columns_)) return false;
    const auto columns = in_place == nullptr ? column_pointers(columns_) : *in_place;
    jacobian.multiply_transposed(r, gradient_);
    if (names != nullptr) {
      known_products_.compute(context_, columns, r.size(), *names, dense_.gram);
    } else {
      dense_.gram.setZero(size(), size());
      add_gram(context_, columns, r.size(), size(), 1.0, dense_.gram);
    }
  }
  lengths_ = dense_.gram.diagonal();
  return true;
}

LinearSolver* LinearModel::use_dense() {
  for (Index j = 0; j < size(); ++j) {
    dense_.gram.col(j).array() *= scales().array();
    dense_.gram.col(j) *= scales()[j];
  }
  return pin_zero_columns();
}

LinearSolver* LinearModel::use_sparse(const SparseMatrix& jacobian) {
  sparse_.reset(jacobian);
  const SparseMatrix* gram = size() <= kLargestDense / 2 ? sparse_.gram() : nullptr;
  if (gram == nullptr) return &sparse_;
  const bool is_filled = real(gram->nonZeros()) > 0.1 * square(real(size()));
  if (size() >= kSmallestSparse && !is_filled) return &sparse_;
  dense_.gram = *gram;
  return pin_zero_columns();
}

// A zero column gets a unit diagonal, and with its zero gradient stays where it is.
LinearSolver* LinearModel::pin_zero_columns() {
  for (Index j = 0; j < size(); ++j) {
    if (scales()[j] == 0.0) dense_.gram(j, j) = 1.0;
  }
  return &dense_;
}

}  // namespace sparseroot
