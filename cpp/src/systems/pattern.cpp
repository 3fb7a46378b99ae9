#include "sparseroot/systems/pattern.hpp"

namespace sparseroot {

Pattern::Pattern(Context& context, Index equations, IndexList column_starts, IndexList entry_rows)
    : starts(std::move(column_starts)), rows(std::move(entry_rows)), colours(starts.size() - 1) {
  std::vector<IndexList> colours_in_row(equations);
  IndexList taken_for(colours.size() + 1, -1);
  for (Index j = 0; j < length(colours); ++j) {
    for (Index p = starts[j]; p < starts[j + 1]; ++p) {
      for (const Index colour : colours_in_row[rows[p]]) taken_for[colour] = j;
      context.spend(real(length(colours_in_row[rows[p]])));
    }
    while (taken_for[colours[j]] == j) ++colours[j];
    for (Index p = starts[j]; p < starts[j + 1]; ++p) colours_in_row[rows[p]].push_back(colours[j]);
  }
}

}  // namespace sparseroot
