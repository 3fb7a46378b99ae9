// Several signals behind one matrix make a Jacobian of equal, interleaved blocks. A method that
// factors it saves the cube of their number by working on one block.
#pragma once

#include "fit/objective.hpp"
#include "sparseroot/linalg/linear_solver.hpp"

namespace sparseroot {

class Copies {
 public:
  // Two products tell, whatever weights or wrappers stand between the method and the matrix.
  explicit Copies(const Objective& objective);

  Index count() const { return count_; }
  bool is_first(Index unknown) const { return unknown / unknown_parts_ % count_ == 0; }
  // An unknown of the first copy, in another.
  Index unknown(Index first, Index copy) const { return first + copy * unknown_parts_; }

  // One column for each copy.
  Matrix split(const Vector& f) const;

  // Of a matrix on the unknowns of the first copy, the rows of that copy.
  Matrix first_block(const ScaledJacobian& matrix) const;

 private:
  bool repeats(const Objective& objective) const;

  Index unknown_parts_;
  Index equation_parts_;
  Index count_;
};

}  // namespace sparseroot
