// What searches and plans may know of a problem. Each fact is measured when it is first asked for,
// so an easy problem pays for few, and it never changes.
#pragma once

#include <array>

#include "sparseroot/core/budget.hpp"
#include "sparseroot/fit/gauss_newton.hpp"
#include "sparseroot/linalg/deflation.hpp"
#include "sparseroot/select/score.hpp"
#include "sparseroot/select/search_freedom.hpp"
#include "sparseroot/survey/equilibration.hpp"
#include "sparseroot/survey/linearization.hpp"
#include "sparseroot/survey/redundancy.hpp"
#include "sparseroot/survey/seeds.hpp"

namespace sparseroot {

// The part of its budget that a search keeps once some fit explains most of the data.
inline constexpr double kShareAfterGoodFit = 0.2;
// The work of fetching a full set of columns by products, above which searches do without them.
inline constexpr double kExpensiveColumnsWork = 1.5e8;
// Even rows may raise the cost at the start by this factor, since f is then mostly signal.
inline constexpr double kBenefitOfBalance = 40;
// A rank of this share of the unknowns counts as full. A few duplicate columns make no wide system.
inline constexpr double kFullRank = 0.8;
// From this deviation of the logarithms of their lengths, standardising the columns changes the
// fit.
inline constexpr double kUnevenUnits = 0.35;

// The equations under one loss.
struct View {
  Objective objective;
  Fit base;         // the free unknowns alone, which searches start from
  double baseline;  // the cost that they have to explain
};

class Facts {
 public:
  // A `given` objective is the only one. Otherwise it is the caller's, or that with even rows.
  Facts(Problem& problem, Incumbent& incumbent, const Iterate& start,
        const std::optional<Objective>& given = {})
      : problem(problem), incumbent(incumbent), start(start), given_(given) {
    problem.evaluator.expect_linearizations(true);
  }
  virtual ~Facts() = default;

  Problem& problem;
  Incumbent& incumbent;
  const Iterate& start;
  // Nominally: some of the equations may yet prove to be combinations of others.
  const bool has_enough_equations = problem.is_determined();

  // Adds what is too costly to learn of any but a candidate that would lead.
  virtual void examine(Candidate& candidate) {
    const Unknowns& unknowns = problem.unknowns;
    const Fit& fit = candidate.fit;
    if (!is_linear() || candidate.form != Form::kRefit || candidate.is_exact ||
        unknowns.usual_width() > 1 || unknowns.has_outliers() || demands().fills_cap() ||
        has_only_products() || real(fit.size()) * product_work() > kRoutineWork ||
        fit.size() >= samples())
      return;
    const bool is_balanced = fit.cost != view(false).objective.cost(fit.f);
    candidate.complexity.freedom +=
        freedom_of_exchanges(problem, fit, view(is_balanced).objective.weights(fit.f),
                             fit.cost / real(samples() - fit.size()));
  }

  bool is_linear() const { return problem.offers().constant_jacobian; }
  bool has_start() const { return has_start_; }
  bool is_defined_at_origin() {
    view(false);
    return is_defined_at_origin_;
  }

  // Of choosing among the columns of a support of this size.
  double selection_work(Index size) const {
    return kProductWork * square(real(size)) * (real(problem.equations()) + 10.0 * real(size));
  }

  // The work of a product with the whole Jacobian.
  double product_work() {
    return once(product_work_, [&] { return measure_product(problem); });
  }
  // What a quick look may cost, and what a hard problem is worth.
  double routine_work() { return std::max(kRoutineWork, kRoutineProducts * product_work()); }
  virtual double budget() { return std::max(kWorkBudget, kBudgetProducts * product_work()); }
  // The part of its share that a search keeps once a fit of this form explains most of the data.
  // Where equations can go flat, as a function's may, a trap does so too.
  virtual double hope_after(Form /*form*/) const {
    return problem.offers().defined_everywhere ? kShareAfterGoodFit : 1.0;
  }

  // Whether a cap is to be filled that is so small that a root within it would be easy to find: it
  // is below the threshold of Donoho and Tanner (2009).
  bool has_easy_cap() const {
    const Unknowns& unknowns = problem.unknowns;
    if (!is_linear() || !demands().fills_cap() || unknowns.has_outliers()) return false;
    const double size = real(incumbent.most_groups() * unknowns.usual_width());
    const double spare = real(problem.informative_equations - unknowns.free_count());
    return size > 0.0 && 2.0 * size * std::max(1.0, std::log(real(unknowns.size) / size)) <= spare;
  }

  bool has_only_products() {
    return once(has_only_products_, [&] { return gives_only_products(problem); });
  }

  // Whether columns come only as products, and a support's worth of them is no routine.
  bool has_expensive_columns() {
    return once(has_expensive_columns_, [&] {
      return has_only_products() &&
             product_work() * real(problem.equations()) > kExpensiveColumnsWork;
    });
  }

  // Whether, at the first fit that is asked about, a column in use is nearly parallel to another.
  // Beside a few rows that dwarf the rest, any two would be.
  bool has_similar_columns(const Fit& fit) {
    return once(has_similar_columns_,
                [&] { return finds_similar_columns(view(true).objective, fit); });
  }

  // Standardises the columns, and says so, only if their lengths differ widely. In imaging the
  // caller's units are the prior, and an operator's are always a choice.
  bool choose_units(Linearization& model) {
    if (has_expensive_columns()) return model.scale_as_a_whole(), false;
    model.standardize(problem.context(), routine_work() / product_work());
    Vector levels = model.units().array().log();
    const double usual = levels.mean();
    levels.array() -= usual;
    if (levels.squaredNorm() > square(kUnevenUnits) * real(levels.size())) return true;
    model.matrix.columns.setConstant(std::exp(usual));
    return false;
  }

  // Whether gradient steps converge about as fast as on a random matrix.
  bool is_well_conditioned() {
    return once(is_well_conditioned_, [&] {
      Linearization model(view(false).objective, view(false).base);
      choose_units(model);
      return Deflation(model.matrix).is_well_conditioned();
    });
  }

  const Vector& balance() {
    return once(balance_, [&] {
      // The rows of a channel share their units, and differ in size only by what it does to them.
      Vector weights = given_ || problem.evaluator.channel() != nullptr
                           ? Vector()
                           : balancing_weights(problem, start.x);
      // Even rows must not blow up the noise in those that are nearly empty.
      const bool is_harmful =
          !has_start() && !problem.unknowns.has_outliers() &&
          weighted_squares(start.f, weights) > kBenefitOfBalance * start.f.squaredNorm();
      return is_harmful ? Vector() : weights;
    });
  }

  // Whether f is likelier to follow the sizes of the rows than to be of one size in all.
  bool favours_balance(const Vector& f) {
    return balance().size() > 0 && weighted_squares(f, balance()) < f.squaredNorm();
  }

  const View& view(bool is_balanced) {
    is_balanced = is_balanced && balance().size() > 0;
    return once(views_.at(is_balanced ? 1 : 0), [&] { return make_view(is_balanced); });
  }

  const Seeds& seeds(const Objective& objective) {
    return once(seeds_, [&] { return Seeds(objective); });
  }

  bool is_flat_at_origin() {
    return once(is_flat_at_origin_, [&] { return has_no_gradient(problem, view(false).base); });
  }

  // How well each unknown's second derivative at 0 goes with the data that are first asked about.
  const Vector& curvature_scores(const Objective& objective, const Vector& data) {
    return once(curvature_scores_, [&] {
      Vector products(problem.unknowns.size);
      Vector squares(problem.unknowns.size);
      problem.evaluator.curvature(data, objective.weights(data), products, squares);
      return Vector(products.cwiseQuotient(squares.cwiseSqrt()));
    });
  }

  // The referee's rule if every row is taken to count. It serves for the roots of easy problems.
  const Score& nominal_score() {
    return once(nominal_score_,
                [&] { return Score(problem.unknowns, nominal_information(), demands()); });
  }

  // The rule proper. From here on the problem counts only the equations that say something. A
  // nonlinear system is looked at near the first fit that asks.
  const Score& score(const Vector& nearby) {
    return once(score_, [&] { return Score(problem.unknowns, survey(nearby), demands()); });
  }
  Index samples() const { return score_ ? score_->information.samples : problem.samples(); }

  const ColumnSpace& column_space(const Vector& nearby) {
    return once(column_space_, [&] {
      std::vector<Vector> points{start.x};
      if (!is_linear()) points.insert(points.begin(), typical_point(problem, nearby));
      return ColumnSpace(problem, points, balance(), start.f);
    });
  }
  double column_space_work() {
    if (column_space_) return 0.0;
    const double fetching = has_only_products() ? real(problem.unknowns.signal) : 1.0;
    return ColumnSpace::work(problem) + fetching * product_work();
  }

  Demands demands() const {
    const Verdict& verdict = problem.verdict;
    const bool has_cap = 2 * incumbent.most_groups() * problem.unknowns.usual_width() <=
                         problem.informative_equations;
    Demands demands{
        verdict.tol(),      0.0, 0, incumbent.is_bounded() && has_cap, problem.has_likelihood(),
        problem.equations()};
    if (given_ && !given_->is_literal()) return demands;  // the caller's noise is not that one's
    if (problem.has_likelihood()) return demands;
    if (verdict.has_sigma()) demands.measured = verdict.measured_equations();
    if (!verdict.has_sigma() && verdict.noise_given()) demands.atol = problem.options.atol;
    return demands;
  }

 protected:
  template <class Value, class Measure>
  static const Value& once(std::optional<Value>& known, const Measure& measure) {
    if (!known) known.emplace(measure());
    return *known;
  }

  virtual Information survey(const Vector& nearby) {
    Information information = nominal_information();
    if (balance_ && balance_->size() > 0)
      information.reference = std::min(information.reference, view(true).objective.reference());
    // Slopes cannot count inequalities, and a law gives each reading a noise of its own.
    if (given_ || inequalities(problem.evaluator) > 0 || problem.has_likelihood())
      return information;
    const Exploring exploring(problem.context());
    const Repeats repeats = find_repeats(problem, start, nearby);
    information.rank = std::min(problem.informative_equations, repeats.distinct);
    Index rows = std::min(problem.informative_equations, repeats.samples);
    if (is_linear() || problem.offers().defined_everywhere || !has_enough_equations)
      count_combinations(nearby, rows, information);
    information.rank = std::max<Index>(1, information.rank);
    rows = std::max(rows, information.rank);
    information.samples = problem.verdict.stated_samples().value_or(rows);
    // Where the designs pin the unknowns down, a replicate is as good as any other equation.
    const bool is_regression = has_enough_equations && information.rank >= full_rank();
    problem.informative_equations = is_regression ? rows : information.rank;
    if (is_regression) information.rank = information.samples;
    return information;
  }

 private:
  Information nominal_information() {
    return {problem.samples(), problem.samples(), 0.0, view(false).objective.reference()};
  }

  Index full_rank() const { return scaled(problem.unknowns.signal, kFullRank); }

  // Lowers the rank to that of the columns, and `rows` too if the data were combined with them.
  // Spare equations of a full set of columns are what a regression has, and no redundancy.
  void count_combinations(const Vector& nearby, Index& rows, Information& information) {
    if (problem.unknowns.has_outliers() || column_space_work() > routine_work()) return;
    const ColumnSpace& space = column_space(nearby);
    if (!space.rank || *space.rank >= (has_enough_equations ? std::min(rows, full_rank()) : rows))
      return;
    information.rank = std::min(information.rank, *space.rank);
    const double leftover =
        std::min(space.leftover.squaredNorm(), weighted_squares(space.leftover, balance()));
    if (leftover <= 1e2 * kExactShare * information.reference) {
      rows = information.rank;
    } else if (is_linear()) {
      information.unreachable = leftover;
    }
  }

  View make_view(bool is_balanced) {
    const Unknowns& unknowns = problem.unknowns;
    const Exploring exploring(problem.context());
    Objective objective = given_.value_or(Objective(problem, incumbent));
    if (is_balanced) objective.set_weights(balance());
    const Fit first = objective.restated(start);
    Fit base = has_start() ? objective.fit_at(unknowns.origin()) : first;
    is_defined_at_origin_ = problem.options.origin_defined && base.cost < kInfinity;
    if (!is_defined_at_origin_) base = first;
    if (unknowns.has_outliers()) flag_wild_equations(objective, base);
    objective.set_reference(base.cost > 0.0 ? base.cost : first.cost);
    const IndexList free = unknowns.support(Vector::Zero(unknowns.size));
    if (is_defined_at_origin_ && !free.empty() && !problem.offers().phase_blind) {
      base.x(free) = first.x(free);
      base = objective.fit_at(std::move(base.x));
      // Under a likelihood the base may be the answer, whose rates must then be the data's own.
      GaussNewton(objective).refine(base, problem.has_likelihood() ? kToRounding : kRoughly);
      // A deviance at 0 says only how far the readings are from the middle of their range.
      if (problem.has_likelihood() && base.cost > 0.0) objective.set_reference(base.cost);
    }
    const double baseline = unexplained_cost(objective, base);
    return {objective, std::move(base), baseline};
  }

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
};

}  // namespace sparseroot
