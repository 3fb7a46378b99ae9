// A linear map K, as the proximal solvers use one: by its products, or explicitly if that is cheap.
#pragma once

#include <optional>
#include "sparseroot/core/jacobian.hpp"

namespace sparseroot {

class Transform {
 public:
  virtual ~Transform() = default;
  virtual Index rows() const = 0;
  virtual Index cols() const = 0;
  virtual Vector multiply(const Vector& x) const = 0;
  virtual Vector multiply_transposed(const Vector& u) const = 0;

  virtual std::optional<SparseMatrix> sparse() const { return {}; }

  // By default from a product for each column.
  virtual Matrix dense() const;

  // The squared lengths of the columns, unless each would cost a product.
  virtual std::optional<Vector> column_squares() const { return {}; }

  // An upper bound on the largest eigenvalue of K' K, if one is known.
  virtual std::optional<double> squared_norm() const { return {}; }
};

}  // namespace sparseroot
