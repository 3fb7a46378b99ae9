#include "sparseroot/systems/packed_tensor.hpp"

namespace sparseroot {

void PackedTensor::add_row(Context& context, const Nonzeros& x, Index row, VectorOut out) {
  constexpr double kCacheLine = 8.0;
  parallel_for(context, out.size(), kCacheLine * real(out.size() * x.size()), [&](Index j) {
    double sum = 0.0;
    const Index next = std::min(j + 1, out.size() - 1);
    for (Index k = 0; k < x.size(); ++k) {
      prefetch_far(pair(next, x.indices[k]) + row);
      sum += x.values[k] * pair(j, x.indices[k])[row];
    }
    out[j] += sum;
  });
}

}  // namespace sparseroot
