// What the default does when x is expected to be sparse. It ends at the first convincing answer.
#pragma once

#include "sparseroot/search/first_look.hpp"
#include "sparseroot/search/pursuit.hpp"
#include "sparseroot/search/signal_stages.hpp"
#include "sparseroot/search/stages.hpp"

namespace sparseroot {

SPARSEROOT_APART Status sparse_plan(Problem& problem, Trail& trail, const Iterate& start,
                                    const Iterate* descended) {
  if (suits_pursuit(problem, start) && ProductPursuit(problem, trail, start).run())
    return Status::kStalled;
  if (finds_root_at_first_look(problem, trail, start)) return Status::kStalled;
  Workbench bench(problem, trail, start);
  if (descended != nullptr) bench.recall_descent(*descended);
  using namespace stages;
  return run_stages(bench, {
                               descend_from_dense_start,
                               shrink_first_if_columns_are_dear,
                               learn_shared_support,
                               search_greedily,
                               weigh_for_noise,
                               separate_similar_columns,
                               retry_before_dear_descent,
                               descend_if_determined,
                               descend_from_guess,
                               shrink_linear_if_in_doubt,
                               search_again,
                               shrink_if_in_doubt,
                               refit_noise,
                               grow_to_any_root,
                               descend_from_scattered_starts,
                               refit_noise,
                           });
}

}  // namespace sparseroot
