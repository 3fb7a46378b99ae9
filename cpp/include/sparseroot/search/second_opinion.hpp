// Shrinkage for other plans, whose best fit may be that of a signal that is only nearly sparse.
#pragma once

#include "sparseroot/search/signal_stages.hpp"

namespace sparseroot {

// True if a shrunk fit near x predicts better than x, and is now the trail's answer.
inline bool answer_by_shrinkage(Problem& problem, Trail& trail, const Iterate& start, Vector x) {
  Workbench bench(problem, trail, start);
  bench.similar_columns = false;
  bench.ledger.adopt(bench.objective.fit_at(std::move(x)));
  if (is_in_doubt(bench)) {
    stages::shrink(bench);
    stages::prefer_shrunk(bench);
  }
  if (bench.answers_with_shrunk) deliver(bench);
  bench.objective.use_surrogate(false);
  return bench.answers_with_shrunk;
}

}  // namespace sparseroot
