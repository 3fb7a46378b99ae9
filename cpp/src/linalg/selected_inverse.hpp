// Parts of (L D L')^-1 that cost far less than the whole. Eigen has no such routines.
#pragma once

#include "linalg/sparse_factors.hpp"

namespace sparseroot {

// L is unit lower triangular, in compressed columns with rising rows and without its diagonal.
struct FactorView {
  const int* starts;
  const int* rows;
  const double* values;
  const double* pivots;
  Index size;
};

// Where selected_inverse() puts entry (i, j), for i >= j.
int place_in_inverse(const FactorView& factor, int i, int j);

// The entries on L's pattern and then the diagonal, by Takahashi's recurrence, which costs about as
// much as the factorisation.
Vector selected_inverse(Context& context, const FactorView& factor);

// B (L D L')^-1 B' for positive pivots, where B's column j goes with L's column places[j]. Solving
// with L only touches the paths from those to the root of its tree. `slots` is scratch space.
Matrix inverse_form(Context& context, const FactorView& factor, const int* places,
                    const std::vector<SparseRow>& rows, std::vector<int>& slots);

}  // namespace sparseroot
