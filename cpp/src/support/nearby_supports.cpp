#include "support/nearby_supports.hpp"

#include <queue>
#include <set>

#include "sparseroot/linalg/dense_jacobian.hpp"

namespace sparseroot {

namespace {

SweptGram secant_gram(const Objective& objective, const Fit& fit, const IndexList& columns) {
  Problem& problem = objective.problem();
  const Unknowns& unknowns = problem.unknowns;
  Matrix matrix;
  if (!problem.evaluator.linearize(fit.x, columns).to_dense(matrix))
    return {objective, fit, columns};
  const Exploring exploring(problem.context());
  unknowns.each_group([&](Index j, Index width) {
    if (unknowns.free[j] || unknowns.is_zero(fit.x, j)) return;
    const Vector values = fit.x.segment(j, width);
    Fit without{fit.x, {}, {}};
    without.x.segment(j, width).setZero();
    objective.evaluate(without);
    auto own = matrix.middleCols(count_below(columns, j), width);
    const Vector error = fit.f - without.f - own * values;
    for (Index part = 0; part < width && without.cost < kInfinity; ++part)
      own.col(part) += values[part] / values.squaredNorm() * error;
  });
  DenseJacobian secants(problem.context(), matrix.rows(), 0);
  secants.view(matrix.data(), matrix.cols(), matrix.rows());
  return {objective, fit, columns, secants};
}

}  // namespace

void sort_by_criterion(std::vector<RatedSupport>& supports) {
  std::stable_sort(
      supports.begin(), supports.end(),
      [](const RatedSupport& a, const RatedSupport& b) { return a.criterion < b.criterion; });
}

SupportCriterion::SupportCriterion(const Objective& objective, bool noise_is_known)
    : samples_(objective.problem().samples()),
      free_(objective.unknowns().free_count()),
      noise_is_known_(noise_is_known || objective.problem().has_likelihood()) {
  // The share of the data's cost that sweeps in double precision can resolve.
  constexpr double kResolvedShare = 1e-13;
  const Problem& problem = objective.problem();
  const double width = real(problem.unknowns.usual_width());
  const double groups = std::max(1.0, real(problem.unknowns.size - free_) / width);
  const double share = std::max(kResolvedShare, square(problem.offers().noise()));
  most_size = samples_ - 1;
  least_variance_ = std::max({noise_is_known_ ? 1.0 : 0.0, share * objective.reference(), 1e-300});
  penalty_ = 2.0 * std::log(groups) / width + 4.0;
}

double SupportCriterion::operator()(Index size, double cost) const {
  if (size > most_size || !(cost < kInfinity)) return kInfinity;
  constexpr double kPlainMisfit = 4;
  const double samples = real(samples_);
  const double spread = std::max(least_variance_, cost / samples);
  const double misfit = std::max(cost, 0.0) / spread + samples * std::log(spread);
  if (fills_cap && spread > kPlainMisfit * least_variance_)
    return misfit + penalty_ * real(most_size - free_);
  // A large support fits the noise that it estimates (Hurvich and Tsai, 1989).
  const double optimism = noise_is_known_ ? 1.0 : samples / (samples - real(size));
  return misfit + (fills_cap ? 1.0 : optimism) * penalty_ * real(size - free_);
}

NearbySupports::NearbySupports(const Objective& objective, const Fit& fit, const IndexList& columns,
                               const SupportCriterion& criterion, Slopes slopes)
    : unknowns_(objective.unknowns()),
      context_(objective.problem().context()),
      criterion_(criterion),
      x_(fit.x),
      is_linear_(objective.problem().offers().constant_jacobian),
      gram_(slopes == Slopes::kSecants ? secant_gram(objective, fit, columns)
                                       : SweptGram(objective, fit, columns)) {}

std::vector<RatedSupport> NearbySupports::best(Index count, Index expansions, double window) {
  // At least this many moves from each support are kept, as the way to a better one may lead
  // uphill.
  constexpr Index kFewestMoves = 12;
  using Waiting = std::pair<double, const IndexList*>;
  std::set<IndexList> known{groups_in_use(gram_)};
  const auto is_later = [](const Waiting& a, const Waiting& b) {
    return std::tie(a.first, *a.second) > std::tie(b.first, *b.second);
  };
  std::priority_queue<Waiting, std::vector<Waiting>, decltype(is_later)> queue(is_later);
  queue.emplace(-kInfinity, &*known.begin());
  std::vector<RatedSupport> found;
  double lowest = kInfinity;
  SweptGram gram = gram_;
  while (!queue.empty() && (expansions > 0 || length(found) < count)) {
    const auto [least_criterion, groups] = queue.top();
    queue.pop();
    if (expansions == 0 && least_criterion > lowest + window) break;
    if (std::optional<RatedSupport> rated = rate(*groups)) {
      lowest = std::min(lowest, rated->criterion);
      found.push_back(std::move(*rated));
    } else if (least_criterion > -kInfinity) {
      continue;
    }
    if (expansions == 0) continue;
    --expansions;
    gram = gram_;
    for (const bool enters : {false, true}) {
      for (Index c = 0; c < gram.data; c += gram.width(c)) {
        const bool is_wanted = std::binary_search(groups->begin(), groups->end(), c);
        if (is_wanted == enters && gram.is_used(c) != enters) gram.toggle(c);
      }
    }
    Index kept = 0;
    for (const Move& move : moves_from(gram)) {
      if (kept >= kFewestMoves && (move.criterion > lowest + window || kept >= count)) break;
      const auto [place, is_new] = known.insert(moved(*groups, move));
      if (is_new) queue.emplace(move.criterion, &*place), ++kept;
    }
  }
  sort_by_criterion(found);
  if (length(found) > count) found.resize(count);
  return found;
}

std::vector<RatedSupport> NearbySupports::swaps(double most) {
  const IndexList groups = groups_in_use(gram_);
  std::vector<RatedSupport> found;
  for (const Move& move : moves_from(gram_)) {
    if (move.criterion > most || !gram_.is_sound()) break;
    if (move.leaving == kNone || move.entering == kNone) continue;
    if (std::optional<RatedSupport> rated = rate(moved(groups, move)))
      found.push_back(std::move(*rated));
  }
  sort_by_criterion(found);
  return found;
}

Vector NearbySupports::effects() {
  IndexList groups = groups_in_use(gram_);
  drop_if(groups, [&](Index c) { return gram_.is_free(c); });
  Vector rises(length(groups));
  for (Index k = 0; k < rises.size(); ++k)
    rises[k] = cost_after(gram_, groups[k], kNone) - gram_.cost();
  return rises;
}

IndexList NearbySupports::groups_in_use(const SweptGram& gram) const {
  IndexList groups;
  for (Index c = 0; c < gram.data; c += gram.width(c)) {
    if (gram.is_used(c)) groups.push_back(c);
  }
  return groups;
}

// The moves from a support, best first.
std::vector<NearbySupports::Move> NearbySupports::moves_from(const SweptGram& gram) {
  IndexList leaving{kNone};
  IndexList entering{kNone};
  for (Index c = 0; c < gram.data; c += gram.width(c)) {
    if (!gram.is_free(c)) (gram.is_used(c) ? leaving : entering).push_back(c);
  }
  const auto width = [&](Index c) { return c == kNone ? 0 : gram.width(c); };
  std::vector<Move> moves;
  for (const Index out : leaving) {
    for (const Index in : entering) {
      const Index size = gram.size() - width(out) + width(in);
      if (out == in || (size > criterion_.most_size && in != kNone)) continue;
      const double cost = cost_after(gram, out, in);
      if (cost < kInfinity) moves.push_back({criterion_(size, cost), out, in});
    }
  }
  context_.spend(200.0 * real(length(leaving) * length(entering)));
  std::stable_sort(moves.begin(), moves.end(),
                   [](const Move& a, const Move& b) { return a.criterion < b.criterion; });
  return moves;
}

// Infinite if the group that enters adds nothing, or would have to cross a bound at 0.
double NearbySupports::cost_after(const SweptGram& gram, Index leaving, Index entering) {
  places_.clear();
  for (const Index c : {leaving, entering}) {
    for (Index part = 0; c != kNone && part < gram.width(c); ++part) places_.push_back(c + part);
  }
  const Index left = leaving == kNone ? 0 : gram.width(leaving);
  const Index data = length(places_);
  places_.push_back(gram.data);
  corner_.resize(data + 1, data + 1);
  for (Index k = 0; k < corner_.size(); ++k)
    corner_(k) = gram.table(places_[k % (data + 1)], places_[k / (data + 1)]);
  sweep(corner_, 0, left, false);
  if (!sweep(corner_, left, data - left, true)) return kInfinity;
  const bool is_blocked =
      data - left == 1 && unknowns_.is_blocked(gram.columns[entering], 0.0, corner_(left, data));
  return is_blocked ? kInfinity : corner_(data, data);
}

// The model's minimum within the bounds. Empty if it leaves out a group, or one adds nothing new.
std::optional<RatedSupport> NearbySupports::rate(const IndexList& groups) const {
  IndexList places;
  for (const Index c : groups) {
    for (Index part = 0; part < gram_.width(c); ++part) places.push_back(c + part);
  }
  const Index size = length(places);
  for (Index c = 0; c < gram_.data; ++c) {
    if (gram_.is_used(c) && !std::binary_search(places.begin(), places.begin() + size, c))
      places.push_back(c);
  }
  const Index data = length(places);
  places.push_back(gram_.data);
  Matrix table = gram_.table(places, places);
  context_.spend(4.0 * real(table.size()) + 1e3);
  sweep(table, size, data - size, false);
  for (Index k = 0; k < size; ++k) {
    if (!gram_.is_used(places[k]) && !sweep(table, k, 1, true)) return std::nullopt;
  }
  places.resize(size);
  RatedSupport rated{{}, Vector::Zero(size), 0.0};
  for (const Index c : places) rated.columns.push_back(gram_.columns[c]);
  // An unknown that passes a bound is fixed there, and its contribution is subtracted from the
  // data.
  Mask is_held = Mask::Constant(size, false);
  for (Index k = 0; k < size; ++k) {
    if (is_held[k]) continue;
    const Index j = rated.columns[k];
    const double value = table(k, data) * gram_.units[places[k]];
    rated.values[k] = std::clamp(value, unknowns_.low(j), unknowns_.high(j));
    if (rated.values[k] == value) continue;
    if (rated.values[k] == 0.0 && unknowns_.width(j) == 1 && !unknowns_.free[j])
      return std::nullopt;
    // A nonlinear f may well respond enough before the bound, so the fit is not held there.
    if (!is_linear_ && rated.values[k] != x_[j]) {
      rated.values[k] += (x_[j] - rated.values[k]) / 3.0;
      continue;
    }
    sweep(table, k, 1, false);
    table.col(data) -= rated.values[k] / gram_.units[places[k]] * table.col(k);
    table.row(data) -= rated.values[k] / gram_.units[places[k]] * table.row(k);
    is_held[k] = true;
    k = -1;
  }
  rated.criterion = criterion_(size, table(data, data));
  return rated;
}

IndexList NearbySupports::moved(IndexList groups, const Move& move) {
  drop_if(groups, [&](Index c) { return c == move.leaving; });
  if (move.entering != kNone)
    groups.insert(groups.begin() + count_below(groups, move.entering), move.entering);
  return groups;
}

}  // namespace sparseroot
