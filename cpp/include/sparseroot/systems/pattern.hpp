// Which entries of a Jacobian can be nonzero, and a colouring under which no two columns of one
// colour share a row.
#pragma once

#include <utility>

#include "sparseroot/core/context.hpp"

namespace sparseroot {

struct Pattern {
  // Compressed columns, with rising rows.
  Pattern(Context& context, Index equations, IndexList column_starts, IndexList entry_rows);

  IndexList starts, rows, colours;
};

}  // namespace sparseroot
