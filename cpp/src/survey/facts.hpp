// The properties of a problem that searches and plans consult. Each is measured when it is first
// needed, so an easy problem pays for few, and it never changes afterwards.
#pragma once

#include <array>

#include "core/budget.hpp"
#include "select/score.hpp"
#include "sparseroot/linalg/dense_algebra.hpp"
#include "survey/linearization.hpp"
#include "survey/probes.hpp"
#include "survey/redundancy.hpp"
#include "survey/seeds.hpp"

namespace sparseroot {

// The part of its budget that a search keeps once some fit explains most of the data.
inline constexpr double kShareAfterGoodFit = 0.2;
// A rank of this share of the unknowns counts as full, so that a few duplicate columns do not make
// a system underdetermined.
inline constexpr double kFullRank = 0.8;

// The equations under one loss.
struct View {
  Objective objective;
  Fit base;         // the free unknowns alone, which searches start from
  double baseline;  // the cost that they have to explain
};

class Facts {
 public:
  // A `given` objective is the only one used. Otherwise there are two: the caller's, and one with
  // equilibrated rows.
  Facts(Problem& problem, Incumbent& incumbent, const Iterate& start,
        const std::optional<Objective>& given = {});
  virtual ~Facts() = default;

  Problem& problem;
  Incumbent& incumbent;
  const Iterate& start;
  // A nominal count: some equations may later prove to be combinations of others.
  const bool has_enough_equations = problem.is_determined();

  // Runs the checks that are too costly for any candidate but one that could become the best.
  virtual void examine(Candidate& candidate, const Information& information);

  bool is_linear() const { return problem.offers().constant_jacobian; }
  bool has_start() const { return has_start_; }
  bool is_defined_at_origin();

  // The work of choosing among the columns of a support of this size.
  double selection_work(Index size) const {
    return kProductWork * square(real(size)) * (real(problem.equations()) + 10.0 * real(size));
  }

  // The work of a product with the whole Jacobian.
  double product_work() {
    return once(product_work_, [&] { return measure_product(problem); });
  }
  // The work allowed for a quick search, and for a hard problem.
  double routine_work() { return std::max(kRoutineWork, kRoutineProducts * product_work()); }
  virtual double budget() { return std::max(kWorkBudget, kBudgetProducts * product_work()); }
  // The factor on a search's allowance once a fit of this form explains most of the data. It is 1
  // for a function, whose equations can saturate, so that a local minimum may explain as much.
  virtual double budget_factor(Form /*form*/) const {
    return problem.offers().defined_everywhere ? kShareAfterGoodFit : 1.0;
  }

  // Whether the caller asks for so few nonzeros that a root with that many would be easy to find:
  // the count is below the phase transition of Donoho and Tanner (2009).
  bool has_easy_cap() const;

  bool has_only_products() {
    return once(has_only_products_, [&] { return gives_only_products(problem); });
  }

  // Whether columns are available only through products, and fetching a whole support would be
  // costly.
  bool has_expensive_columns();

  // Whether a column in use is nearly parallel to another, measured at the first fit passed in. The
  // rows are equilibrated first, since a few dominant rows would make any two columns look
  // parallel.
  bool has_similar_columns(const Fit& fit);

  // If the columns are independent in a sample of the equations, they are so in all of them. The
  // sample then also shows whether they are similar.
  void learn_from_sample(Facts& sample, const Fit& fit);

  // Standardises the columns only if their lengths differ widely, and returns whether it did.
  // Otherwise the caller's units are kept: in imaging they act as the prior, and an operator's are
  // always deliberate.
  bool choose_units(Linearization& model);

  // Whether gradient steps converge about as fast as on a random matrix.
  bool is_well_conditioned();
  const Vector& balance();

  // Whether the residual f is more likely to grow with the sizes of the rows than to have one size
  // in all of them.
  bool favours_balance(const Vector& f) {
    return balance().size() > 0 && weighted_squares(f, balance()) < f.squaredNorm();
  }

  const View& view(bool is_balanced);

  const Seeds& seeds(const Objective& objective) {
    return once(seeds_, [&] { return Seeds(objective); });
  }

  bool is_flat_at_origin() {
    return once(is_flat_at_origin_, [&] { return has_no_gradient(problem, view(false).base); });
  }

  // The correlation of each unknown's second derivative at 0 with the data. It is computed once,
  // for the first data passed in.
  const Vector& curvature_scores(const Objective& objective, const Vector& data);

  // The score if all rows are assumed independent. It is enough for the roots of easy problems.
  const Score& nominal_score();

  // The full score, which counts only the informative equations. A nonlinear system is examined
  // near the first point passed in.
  const Score& score(const Vector& nearby) {
    return once(score_, [&] { return Score(problem.unknowns, survey(nearby), requirements()); });
  }

  const ColumnSpace& column_space(const Vector& nearby);
  double column_space_work();
  Requirements requirements() const;

 protected:
  template <class Value, class Measure>
  static const Value& once(std::optional<Value>& known, const Measure& measure) {
    if (!known) known.emplace(measure());
    return *known;
  }

  virtual Information survey(const Vector& nearby);

 private:
  Information nominal_information() {
    return {problem.samples(),
            problem.samples(),
            0.0,
            view(false).objective.reference(),
            0.0,
            problem.informative_equations};
  }

  Index full_rank() const { return scaled(problem.unknowns.signal, kFullRank); }

  void count_combinations(const Vector& nearby, Index& rows, Information& information);
  View make_view(bool is_balanced);

  const bool has_start_ = problem.unknowns.is_bounded() ? start.x != problem.unknowns.origin()
                                                        : problem.unknowns.nonzeros(start.x) > 0;
  std::optional<Objective> given_;
  std::optional<double> product_work_;
  std::optional<bool> has_only_products_, has_expensive_columns_, has_similar_columns_,
      is_well_conditioned_, is_flat_at_origin_;
  std::optional<Vector> balance_, curvature_scores_;
  std::array<std::optional<View>, 2> views_;
  std::optional<Seeds> seeds_;
  std::optional<Score> nominal_score_, score_;
  std::optional<ColumnSpace> column_space_;
  bool is_defined_at_origin_ = true;
  bool has_independent_columns_ = false;  // as far as is known
};

}  // namespace sparseroot
