// A sum of Jacobians of one shape, each with its rows scaled.
#pragma once

#include "sparseroot/linalg/dense_jacobian.hpp"
#include "sparseroot/linalg/linear_solver.hpp"
#include "sparseroot/linalg/sparse_jacobian.hpp"

namespace sparseroot {

class RowScaledSum final : public Jacobian {
 public:
  explicit RowScaledSum(Context& context) : context_(context) {}

  std::vector<ScaledJacobian> terms;

  // The sum itself, as sparse as its terms, unless one of them is known only by its products.
  Jacobian& formed() {
    const auto any = [&](const auto& test) {
      return std::any_of(terms.begin(), terms.end(),
                         [&](const ScaledJacobian& term) { return test(*term.jacobian); });
    };
    if (any([](Jacobian& term) { return term.is_matrix_free(); })) return *this;
    return any([](Jacobian& term) { return term.sparse() == nullptr; }) ? formed_densely()
                                                                        : formed_sparsely();
  }

  Index rows() const override { return terms.front().jacobian->rows(); }
  Index cols() const override { return terms.front().jacobian->cols(); }
  bool is_matrix_free() const override { return true; }

  void multiply(VectorIn d, VectorOut out) override {
    out.setZero();
    for (const ScaledJacobian& term : terms) out += term.multiply(d);
  }

  void multiply_transposed(VectorIn r, VectorOut out) override {
    out.setZero();
    for (const ScaledJacobian& term : terms) out += term.multiply_transposed(r);
  }

  // These two take the terms to be unrelated.
  void column_squares(const Vector& weights, VectorOut out) override {
    add_up(out, [&](const ScaledJacobian& term, Vector& part) {
      term.jacobian->column_squares(weighted(term.rows.cwiseAbs2(), weights), part);
    });
  }

  void row_squares(const Vector& weights, VectorOut out) override {
    add_up(out, [&](const ScaledJacobian& term, Vector& part) {
      term.jacobian->row_squares(weights, part);
      part.array() *= term.rows.array().square();
    });
  }

  bool to_dense(Matrix& out) override {
    Matrix part;
    for (const ScaledJacobian& term : terms) {
      const bool is_first = &term == terms.data();
      if (!term.to_dense(is_first ? out : part)) return false;
      if (!is_first) out += part;
    }
    return true;
  }

 private:
  template <class Body>
  void add_up(VectorOut out, const Body& body) {
    Vector part(out.size());
    out.setZero();
    for (const ScaledJacobian& term : terms) {
      body(term, part);
      out += part;
    }
  }

  // column += column j of the term.
  static void add_column(const ScaledJacobian& term, Index j, VectorOut column) {
    if (const auto* pointers = term.jacobian->column_pointers()) {
      column += term.rows.cwiseProduct(VectorView((*pointers)[j], column.size()));
      return;
    }
    for (SparseMatrix::InnerIterator entry(*term.jacobian->sparse(), j); entry; ++entry)
      column[entry.row()] += term.rows[entry.row()] * entry.value();
  }

  Jacobian& formed_densely() {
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

  Jacobian& formed_sparsely() {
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

  Context& context_;
  Matrix values_;
  std::optional<DenseJacobian> dense_;
  std::optional<SparseJacobian> sparse_;
};

}  // namespace sparseroot
