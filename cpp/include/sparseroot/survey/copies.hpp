// Several signals behind one matrix make a Jacobian of equal, interleaved blocks. A method that
// factors it saves the cube of their number by working on one block.
#pragma once

#include "sparseroot/fit/objective.hpp"

namespace sparseroot {

class Copies {
 public:
  // Two products tell, whatever weights or wrappers stand between the method and the matrix.
  explicit Copies(const Objective& objective)
      : unknown_parts_(objective.unknowns().paired > 0 ? 2 : 1),
        equation_parts_(objective.problem().evaluator.structure().complex_equations ? 2 : 1),
        count_(objective.unknowns().width(0) / unknown_parts_) {
    if (count_ > 1 && !repeats(objective)) count_ = 1;
  }

  Index count() const { return count_; }
  bool is_first(Index unknown) const { return unknown / unknown_parts_ % count_ == 0; }
  // An unknown of the first copy, in another.
  Index unknown(Index first, Index copy) const { return first + copy * unknown_parts_; }

  // One column for each copy.
  Matrix split(const Vector& f) const {
    Matrix parts(f.size() / count_, count_);
    for (Index copy = 0; copy < count_; ++copy) {
      for (Index i = 0; i < parts.rows(); ++i) {
        const Index equation = i / equation_parts_ * count_ + copy;
        parts(i, copy) = f[equation * equation_parts_ + i % equation_parts_];
      }
    }
    return parts;
  }

  // Of a matrix on the unknowns of the first copy, the rows of that copy.
  Matrix first_block(const ScaledJacobian& matrix) const {
    if (count_ == 1) return matrix.dense_copy();
    Matrix block(matrix.jacobian->rows() / count_, matrix.jacobian->cols());
    for (Index c = 0; c < block.cols(); ++c)
      block.col(c) = split(matrix.multiply(Vector::Unit(block.cols(), c))).col(0);
    return block;
  }

 private:
  bool repeats(const Objective& objective) const {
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

  Index unknown_parts_;
  Index equation_parts_;
  Index count_;
};

}  // namespace sparseroot
