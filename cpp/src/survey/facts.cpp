#include "survey/facts.hpp"

#include "core/thresholds.hpp"
#include "fit/gauss_newton.hpp"
#include "linalg/deflation.hpp"
#include "support/search_freedom.hpp"
#include "survey/equilibration.hpp"

namespace sparseroot {

namespace {

// The work of fetching a full set of columns by products, above which searches do without them.
constexpr double kExpensiveColumnsWork = 1.5e8;
// Equilibration may raise the cost at the start by this factor, since f is then mostly signal.
constexpr double kBenefitOfBalance = 40;

// Standardising the columns changes the fit once the logs of their lengths have this standard
// deviation.
constexpr double kUnevenUnits = 0.35;

}  // namespace

Facts::Facts(Problem& problem, Incumbent& incumbent, const Iterate& start,
             const std::optional<Objective>& given)
    : problem(problem), incumbent(incumbent), start(start), given_(given) {
  problem.evaluator.expect_linearizations(true);
}

void Facts::examine(Candidate& candidate, const Information& information) {
  const Unknowns& unknowns = problem.unknowns;
  const Fit& fit = candidate.fit;
  if (!is_linear() || candidate.form != Form::kRefit || candidate.is_exact ||
      unknowns.usual_width() > 1 || unknowns.has_outliers() || requirements().fills_cap() ||
      has_only_products() || real(fit.size()) * product_work() > kRoutineWork ||
      fit.size() >= information.samples)
    return;
  const bool is_balanced = fit.cost != view(false).objective.cost(fit.f);
  candidate.complexity.freedom +=
      freedom_of_exchanges(problem, fit, view(is_balanced).objective.weights(fit.f),
                           fit.cost / real(information.samples - fit.size()));
}

bool Facts::is_defined_at_origin() {
  view(false);
  return is_defined_at_origin_;
}

bool Facts::has_easy_cap() const {
  const Unknowns& unknowns = problem.unknowns;
  if (!is_linear() || !requirements().fills_cap() || unknowns.has_outliers()) return false;
  const double size = real(incumbent.most_groups() * unknowns.usual_width());
  const double spare = real(problem.informative_equations - unknowns.free_count());
  return size > 0.0 && 2.0 * size * std::max(1.0, std::log(real(unknowns.size) / size)) <= spare;
}

bool Facts::has_expensive_columns() {
  return once(has_expensive_columns_, [&] {
    return has_only_products() &&
           product_work() * real(problem.equations()) > kExpensiveColumnsWork;
  });
}

bool Facts::has_similar_columns(const Fit& fit) {
  return once(has_similar_columns_,
              [&] { return finds_similar_columns(view(true).objective, fit); });
}

void Facts::learn_from_sample(Facts& sample, const Fit& fit) {
  if (!is_linear() || !sample.has_enough_equations || sample.column_space_work() > routine_work())
    return;
  has_independent_columns_ = sample.column_space(fit.x).rank == problem.unknowns.signal;
  if (has_independent_columns_ && !has_similar_columns_)
    has_similar_columns_ = sample.has_similar_columns(fit);
}

bool Facts::choose_units(Linearization& model) {
  if (has_expensive_columns()) return model.scale_as_a_whole(), false;
  model.standardize(problem.context(), routine_work() / product_work());
  Vector levels = model.units().array().log();
  const double usual = levels.mean();
  levels.array() -= usual;
  if (levels.squaredNorm() > square(kUnevenUnits) * real(levels.size())) return true;
  model.matrix.columns.setConstant(std::exp(usual));
  return false;
}

bool Facts::is_well_conditioned() {
  return once(is_well_conditioned_, [&] {
    Linearization model(view(false).objective, view(false).base);
    choose_units(model);
    return Deflation(model.matrix).is_well_conditioned();
  });
}

const Vector& Facts::balance() {
  return once(balance_, [&] {
    // The rows of a channel share their units, and differ in size only through its response. The
    // rows of constraints are heavy on purpose.
    Vector weights = given_ || problem.evaluator.channel() != nullptr || problem.options.constraints
                         ? Vector()
                         : balancing_weights(problem, start.x);
    // Equilibration must not amplify the noise in nearly empty rows.
    const bool is_harmful =
        !has_start() && !problem.unknowns.has_outliers() &&
        weighted_squares(start.f, weights) > kBenefitOfBalance * start.f.squaredNorm();
    return is_harmful ? Vector() : weights;
  });
}

const View& Facts::view(bool is_balanced) {
  is_balanced = is_balanced && balance().size() > 0;
  return once(views_.at(is_balanced ? 1 : 0), [&] { return make_view(is_balanced); });
}

const Vector& Facts::curvature_scores(const Objective& objective, const Vector& data) {
  return once(curvature_scores_, [&] {
    Vector products(problem.unknowns.size);
    Vector squares(problem.unknowns.size);
    problem.evaluator.curvature(data, objective.weights(data), products, squares);
    return Vector(products.cwiseQuotient(squares.cwiseSqrt()));
  });
}

const Score& Facts::nominal_score() {
  return once(nominal_score_,
              [&] { return Score(problem.unknowns, nominal_information(), requirements()); });
}

const ColumnSpace& Facts::column_space(const Vector& nearby) {
  return once(column_space_, [&] {
    std::vector<Vector> points{start.x};
    if (!is_linear()) points.insert(points.begin(), typical_point(problem, nearby));
    return ColumnSpace(problem, points, balance(), start.f);
  });
}

double Facts::column_space_work() {
  if (column_space_) return 0.0;
  const double fetching = has_only_products() ? real(problem.unknowns.signal) : 1.0;
  return ColumnSpace::work(problem) + fetching * product_work();
}

Requirements Facts::requirements() const {
  const Verdict& verdict = problem.verdict;
  const bool has_cap =
      2 * incumbent.most_groups() * problem.unknowns.usual_width() <= problem.informative_equations;
  Requirements requirements{
      verdict.tol(),      0.0, 0, incumbent.is_bounded() && has_cap, problem.has_likelihood(),
      problem.equations()};
  // The caller's noise level does not apply to another loss.
  if (given_ && !given_->is_literal()) return requirements;
  if (problem.has_likelihood()) return requirements;
  if (verdict.has_sigma()) requirements.measured = verdict.measured_equations();
  if (!verdict.has_sigma() && verdict.noise_given()) requirements.atol = problem.options.atol;
  return requirements;
}

Information Facts::survey(const Vector& nearby) {
  Information information = nominal_information();
  if (balance_ && balance_->size() > 0)
    information.reference = std::min(information.reference, view(true).objective.reference());
  // The Jacobian cannot reveal redundant inequalities, and under a likelihood every reading has
  // independent noise.
  if (given_ || inequalities(problem.evaluator) > 0 || problem.has_likelihood()) return information;
  const Exploring exploring(problem.context());
  const Repeats repeats = find_repeats(problem, start, nearby);
  information.rank = std::min(problem.informative_equations, repeats.distinct);
  Index rows = std::min(problem.informative_equations, repeats.samples);
  if (is_linear() || problem.offers().defined_everywhere || !has_enough_equations)
    count_combinations(nearby, rows, information);
  information.rank = std::max<Index>(1, information.rank);
  rows = std::max(rows, information.rank);
  information.samples = problem.verdict.stated_samples().value_or(rows);
  // If the distinct rows determine the unknowns, a replicate counts as much as any other equation.
  const bool is_regression = has_enough_equations && information.rank >= full_rank();
  information.equations = is_regression ? rows : information.rank;
  if (is_regression) information.rank = information.samples;
  return information;
}

// Lowers the rank to that of the columns, and lowers `rows` too if the data obey the same linear
// dependences. Extra equations at full column rank are an ordinary regression, and are not
// redundant.
void Facts::count_combinations(const Vector& nearby, Index& rows, Information& information) {
  if (has_independent_columns_ || problem.unknowns.has_outliers() ||
      column_space_work() > routine_work())
    return;
  if (has_enough_equations && !column_space_ && problem.evaluator.structure().dense &&
      ColumnSpace::reaches(full_rank(), problem,
                           typical_point(problem, Vector::Zero(problem.unknowns.size)), balance()))
    return;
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

View Facts::make_view(bool is_balanced) {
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
    // Under a likelihood the base fit may be the answer, so it is solved to full accuracy.
    GaussNewton(objective).refine(base, problem.has_likelihood() ? kToRounding : kRoughly);
    // The deviance at x = 0 only measures how far the readings are from the middle of their range,
    // so it is a poor reference.
    if (problem.has_likelihood() && base.cost > 0.0) objective.set_reference(base.cost);
  }
  const double baseline = unexplained_cost(objective, base);
  return {objective, std::move(base), baseline};
}

}  // namespace sparseroot
