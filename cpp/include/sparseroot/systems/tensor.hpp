// The quadratic part of a dense system: m symmetric matrices S_i = (A_i + A_i') / 2.
#pragma once

#include <functional>
#include <memory>

#include "sparseroot/core/context.hpp"

namespace sparseroot {

// Each product costs in proportion to the nonzeros of x. A tensor is a view of shared data, and
// each solve works on its own clone, which may remember what it has read.
class Tensor {
 public:
  virtual ~Tensor() = default;
  virtual std::unique_ptr<Tensor> clone() const = 0;
  // The first `count` matrices, if they have yet to be read from the caller's array.
  virtual std::unique_ptr<Tensor> leading(Index /*count*/) const { return nullptr; }

  // out(i, c) += (S_i x)[columns[c]]
  virtual void add_columns(Context& context, const Nonzeros& x, const IndexList& columns,
                           Eigen::Ref<Matrix> out) = 0;
  // The same for the columns of x's own nonzeros, in parts of the `rows` rows, which may be padded.
  // use(first row, part) is called on the thread that computed the part.
  using PartUser = std::function<void(Index, const Matrix&)>;
  virtual void own_columns(Context& context, const Nonzeros& x, Index rows, const PartUser& use);
  // out[i] += x' S_i x / 2
  virtual void add_form(Context& context, const Nonzeros& x, VectorOut out) = 0;
  // out += S_row x
  virtual void add_row(Context& context, const Nonzeros& x, Index row, VectorOut out) = 0;
  // Whether add_row is slow enough to be worth a RowCache.
  virtual bool has_scattered_rows() const { return false; }

  // Whether add_rough_ranking exists and is much cheaper than add_columns.
  virtual bool has_rough_columns() const { return false; }
  // products += R' r and squares += diag(R' W R), where R(i, j) estimates (S_i x)[j].
  virtual void add_rough_ranking(Context& /*context*/, const Nonzeros& /*x*/, VectorIn /*r*/,
                                 const Vector& /*weights*/, VectorOut /*products*/,
                                 VectorOut /*squares*/) {}
  // Announces that a search will return to the same unknowns, so that memory is well spent.
  virtual void expect_search() {}
};

}  // namespace sparseroot
