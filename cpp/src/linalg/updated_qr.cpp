#include "linalg/updated_qr.hpp"

namespace sparseroot {

bool UpdatedQr::append(Vector column) {
  constexpr double kDependent = 1e-9;
  const double whole = column.norm();
  Vector top = Vector::Zero(size() + 1);
  // A second pass restores what cancellation has lost.
  for (int pass = 0; pass < 2 && (pass == 0 || column.norm() < 0.1 * whole); ++pass) {
    const Vector parts = coordinates(column);
    basis_.add_product(-parts, column);
    top.head(size()) += parts;
  }
  top[size()] = column.norm();
  if (!(top[size()] > kDependent * whole)) return false;
  q_.emplace_back(column / column.norm());
  basis_.append(q_.back().data());
  r_.push_back(std::move(top));
  return true;
}

void UpdatedQr::remove(Index place) {
  r_.erase(r_.begin() + place);
  for (Index k = place; k < length(r_); ++k) {
    Eigen::JacobiRotation<double> rotation;
    rotation.makeGivens(r_[k][k], r_[k][k + 1]);
    const double c = rotation.c();
    const double s = rotation.s();
    for (Index j = k; j < length(r_); ++j)
      r_[j][k] = c * r_[j][k] - s * std::exchange(r_[j][k + 1], s * r_[j][k] + c * r_[j][k + 1]);
    const Vector first = q_[k];
    q_[k] = c * first - s * q_[k + 1];
    q_[k + 1] = s * first + c * q_[k + 1];
    context_.spend(2.0 * real(basis_.rows()));
  }
  q_.pop_back();
  basis_.clear();
  for (const Vector& column : q_) basis_.append(column.data());
}

Vector UpdatedQr::coordinates(const Vector& v) {
  Vector parts(size());
  basis_.multiply_transposed(v, parts);
  return parts;
}

Vector UpdatedQr::combination(const Vector& w) {
  Vector sum(basis_.rows());
  basis_.multiply(w, sum);
  return sum;
}

Vector UpdatedQr::solve(Vector right) const {
  for (Index k = size() - 1; k >= 0; --k) {
    right[k] /= r_[k][k];
    right.head(k) -= right[k] * r_[k].head(k);
  }
  return right;
}

Vector UpdatedQr::solve_transposed(Vector right) const {
  for (Index k = 0; k < size(); ++k)
    right[k] = (right[k] - r_[k].head(k).dot(right.head(k))) / r_[k][k];
  return right;
}

}  // namespace sparseroot
