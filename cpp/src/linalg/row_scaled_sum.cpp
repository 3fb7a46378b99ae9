#include "sparseroot/linalg/row_scaled_sum.hpp"

namespace sparseroot {

Jacobian& RowScaledSum::formed() {
  const auto any = [&](const auto& test) {
    return std::any_of(terms.begin(), terms.end(),
                       [&](const ScaledJacobian& term) { return test(*term.jacobian); });
  };
  if (any([](Jacobian& term) { return term.is_matrix_free(); })) return *this;
  return any([](Jacobian& term) { return term.sparse() == nullptr; }) ? formed_densely()
                                                                      : formed_sparsely();
}

void RowScaledSum::multiply(VectorIn d, VectorOut out) {
  out.setZero();
  for (const ScaledJacobian& term : terms) out += term.multiply(d);
}

void RowScaledSum::multiply_transposed(VectorIn r, VectorOut out) {
  out.setZero();
  for (const ScaledJacobian& term : terms) out += term.multiply_transposed(r);
}

void RowScaledSum::column_squares(const Vector& weights, VectorOut out) {
  add_up(out, [&](const ScaledJacobian& term, Vector& part) {
    term.jacobian->column_squares(weighted(term.rows.cwiseAbs2(), weights), part);
  });
}

void RowScaledSum::row_squares(const Vector& weights, VectorOut out) {
  add_up(out, [&](const ScaledJacobian& term, Vector& part) {
    term.jacobian->row_squares(weights, part);
    part.array() *= term.rows.array().square();
  });
}

bool RowScaledSum::to_dense(Matrix& out) {
  Matrix part;
  for (const ScaledJacobian& term : terms) {
    const bool is_first = &term == terms.data();
    if (!term.to_dense(is_first ? out : part)) return false;
    if (!is_first) out += part;
  }
  return true;
}

// column += column j of the term.
void RowScaledSum::add_column(const ScaledJacobian& term, Index j, VectorOut column) {
  if (const auto* pointers = term.jacobian->column_pointers()) {
    column += term.rows.cwiseProduct(VectorView((*pointers)[j], column.size()));
    return;
  }
  for (SparseMatrix::InnerIterator entry(*term.jacobian->sparse(), j); entry; ++entry)
    column[entry.row()] += term.rows[entry.row()] * entry.value();
}

Jacobian& RowScaledSum::formed_densely() {
  if (values_.cols() < cols()) values_.resize(rows(), cols());
  for (Index j = 0; j < cols(); ++j) {
    values_.col(j).setZero();
    for (const ScaledJacobian& term : terms) add_column(term, j, values_.col(j));
  }
  context_.spend(real(length(terms) * rows()) * real(cols()));
  if (!dense_) dense_.emplace(context_, rows(), 0);
  dense_->view(values_.data(), cols(), rows());
  return *dense_;
}

Jacobian& RowScaledSum::formed_sparsely() {
  if (!sparse_) sparse_.emplace(context_, rows());
  sparse_->clear();
  Vector column = Vector::Zero(rows());
  IndexList filled;
  for (Index j = 0; j < cols(); ++j) {
    filled.clear();
    for (const ScaledJacobian& term : terms) {
      add_column(term, j, column);
      for (SparseMatrix::InnerIterator entry(*term.jacobian->sparse(), j); entry; ++entry)
        filled.push_back(entry.row());
    }
    std::sort(filled.begin(), filled.end());
    filled.erase(std::unique(filled.begin(), filled.end()), filled.end());
    for (const Index i : filled) sparse_->append(i, std::exchange(column[i], 0.0));
    sparse_->end_column();
    context_.spend(20.0 * real(length(filled)));
  }
  return *sparse_;
}

}  // namespace sparseroot
