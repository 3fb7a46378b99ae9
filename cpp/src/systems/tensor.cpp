#include "sparseroot/systems/tensor.hpp"

namespace sparseroot {

void Tensor::own_columns(Context& context, const Nonzeros& x, Index rows, const PartUser& use) {
  Matrix whole = Matrix::Zero(rows, x.size());
  add_columns(context, x, x.indices, whole);
  use(0, whole);
}

}  // namespace sparseroot
