// One translation unit for all unit tests, as Eigen is slow to compile.
#include "referee_tests.hpp"
#include "scheduler_tests.hpp"
#include "solver_tests.hpp"

int main() {
  using namespace unit;
  test_the_score();
  test_roots_need_spare_equations();
  test_the_order_of_candidates_does_not_matter();
  test_only_independent_attempts_confirm();
  test_a_plan_ends_at_a_convincing_root();
  test_turns_follow_the_shares();
  test_a_chosen_search_runs_regardless();
  test_least_squares_in_every_form();
  test_square_systems_in_every_form();
  test_conjugate_gradients_need_a_step_for_each_eigenvalue();
  test_factors_follow_columns_that_come_and_go();
  test_a_shared_mean_is_deflated();
  return failures == 0 ? 0 : 1;
}
