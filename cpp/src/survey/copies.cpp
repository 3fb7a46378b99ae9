#include "survey/copies.hpp"

namespace sparseroot {

Copies::Copies(const Objective& objective)
    : unknown_parts_(objective.unknowns().paired > 0 ? 2 : 1),
      equation_parts_(objective.problem().evaluator.structure().complex_equations ? 2 : 1),
      count_(objective.unknowns().width(0) / unknown_parts_) {
  if (count_ > 1 && !repeats(objective)) count_ = 1;
}

Matrix Copies::split(const Vector& f) const {
  Matrix parts(f.size() / count_, count_);
  for (Index copy = 0; copy < count_; ++copy) {
    for (Index i = 0; i < parts.rows(); ++i) {
      const Index equation = i / equation_parts_ * count_ + copy;
      parts(i, copy) = f[equation * equation_parts_ + i % equation_parts_];
    }
  }
  return parts;
}

Matrix Copies::first_block(const ScaledJacobian& matrix) const {
  if (count_ == 1) return matrix.dense_copy();
  Matrix block(matrix.jacobian->rows() / count_, matrix.jacobian->cols());
  for (Index c = 0; c < block.cols(); ++c)
    block.col(c) = split(matrix.multiply(Vector::Unit(block.cols(), c))).col(0);
  return block;
}

bool Copies::repeats(const Objective& objective) const {
  Problem& problem = objective.problem();
  const Unknowns& unknowns = problem.unknowns;
  const auto is_whole = [&](Index width) { return width % (count_ * unknown_parts_) == 0; };
  if (!problem.offers().constant_jacobian ||
      problem.equations() % (count_ * equation_parts_) != 0 ||
      !std::all_of(unknowns.widths.begin(), unknowns.widths.end(), is_whole)) {
    return false;
  }
  Jacobian& jacobian = problem.evaluator.screen(unknowns.origin());
  const auto image = [&](const Vector& multiples) {
    Vector x = generic_direction(unknowns.size);
    for (Index j = 0; j < x.size(); ++j) {
      for (Index copy = count_ - 1; is_first(j) && copy >= 0; --copy) {
        x[unknown(j, copy)] = multiples[copy] * x[j];
      }
    }
    Vector f(problem.equations());
    jacobian.multiply(x, f);
    return split(weighted(f, objective.weights(f).cwiseSqrt()));
  };
  const Vector multiples = generic_direction(count_, 1);
  const Vector first = image(Vector::Unit(count_, 0)).col(0);
  Matrix misfit = image(multiples);
  for (Index copy = 0; copy < count_; ++copy) misfit.col(copy) -= multiples[copy] * first;
  return misfit.norm() <= 1e-6 * first.norm();
}

}  // namespace sparseroot
