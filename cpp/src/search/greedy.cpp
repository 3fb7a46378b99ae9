#include "search/greedy.hpp"

#include "core/thresholds.hpp"

namespace sparseroot {

namespace {

// With this much evidence for each sample, a pursuit may stop.
constexpr double kStrongEvidence = 1.5;
// The first support, as a share of the equations. It is small, so that the largest entries go
// first.
constexpr double kFirstSize = 0.025;

// A slower growth, which makes fewer wrong choices.
constexpr double kSlowGrowth = 1.15;
// The share of further columns that each round takes on trial, and may exchange for older ones.
constexpr double kOvershoot = 0.15;
// A round that leaves more than this share of the cost has stalled.
constexpr double kGreedyProgress = 0.9;

// The size of a random factor on each column's gradient, so that restarts differ.
constexpr double kJitter = 0.5;

}  // namespace

Index largest_support(const SearchTask& task) {
  const Unknowns& unknowns = task.unknowns;
  const Index width = unknowns.usual_width();
  const Index free = unknowns.free_count();
  const Index cap = task.facts.incumbent.most_groups() * width;
  const Index spare = std::max<Index>(0, task.equations() - free);
  Index size = scaled(spare, task.problem.offers().phase_blind ? 0.25
                             : width > 2                       ? kWidestSupport
                                                               : 0.5);
  if (cap < unknowns.signal && !unknowns.has_outliers())
    size = std::max(std::min(size, 2 * cap + 2), std::min(cap, spare));
  return std::min(unknowns.size, free + std::max(size, width));
}

GreedyPursuit::GreedyPursuit(SearchTask& task)
    : size(free_of(task) + std::max(task.unknowns.usual_width(),
                                    scaled(task.equations() - free_of(task), kFirstSize))),
      last_size(largest_support(task)),
      task_(task),
      objective_(task.objective),
      description_length_(task.description_length()) {}

Fit GreedyPursuit::run(Fit fit) {
  constexpr int kMostRounds = 200;
  const Index free = free_of(task_);
  size = std::min(size, last_size);
  const bool has_likelihood = task_.problem.has_likelihood();
  Fit best = fit;
  double lowest = kInfinity;
  for (int round = 0, idle = 0, since_best = 0; round < kMostRounds; ++round) {
    const bool changed = take_round(fit);
    objective_.report(fit);
    if (objective_.meets_target(fit) && (!has_likelihood || beats(fit, best))) return fit;
    idle = size >= last_size && fit.cost > kGreedyProgress * lowest ? idle + 1 : 0;
    lowest = std::min(lowest, fit.cost);
    since_best = beats(fit, best) ? 0 : since_best + 1;
    if (since_best == 0) best = fit;
    const bool at_noise = since_best >= 2 &&
                          (has_likelihood || (stops_at_noise && description_length_.strength(best) >
                                                                    kStrongEvidence));
    if (at_noise || idle > patience || !changed || task_.is_spent()) break;
    size = std::min(last_size, free + scaled(size - free, growth) + task_.unknowns.usual_width());
  }
  return best;
}

// Until some fit has evidence, the lowest cost is the best guide.
bool GreedyPursuit::beats(const Fit& fit, const Fit& best) const {
  if (task_.problem.has_likelihood() && best.size() > free_of(task_))
    return description_length_(fit.size(), fit.cost) < description_length_(best.size(), best.cost);
  if (std::max(description_length_.strength(fit), description_length_.strength(best)) <
      kWeakEvidence)
    return fit.cost < best.cost;
  return description_length_(fit.size(), fit.cost) < description_length_(best.size(), best.cost);
}

bool GreedyPursuit::take_round(Fit& fit) {
  const Index spare = std::max<Index>(1, scaled(size - free_of(task_), kOvershoot));
  const Index room = scaled(task_.equations(), kWidestSupport);
  const double before = fit.cost;
  const Index added =
      grow(objective_, fit, std::max(size, std::min(size + spare, room)) - fit.size(), bias);
  task_.solver.refine(fit, kOneStep);
  if (objective_.meets_target(fit)) return true;
  const double variance = description_length_.variance(fit.size(), fit.cost);
  // Columns that explain less than a random one would only slow the fit.
  const auto surplus = [&](const Elimination& e) {
    const bool is_last = e.size() <= free_of(task_) + task_.unknowns.usual_width();
    return e.size() > size || (!is_last && e.cost_after_removal() - e.cost() < variance);
  };
  Fit wide = fit;
  if (!shrink_while(task_.solver, fit, kWhileFast, surplus)) task_.solver.refine(fit, kWhileFast);
  if (fit.cost == kInfinity) fit = std::move(wide);
  return added > 0 || fit.cost < 0.999 * before;
}

Fit seeded(SearchTask& task, const Fit& fit) {
  if (task.facts.is_linear()) return fit;
  return has_no_gradient(task.problem, fit)
             ? task.facts.seeds(task.objective).planted(task.objective, fit, task.turn)
             : fit;
}

void follow_up(SearchTask& task, const Fit& handed, bool stops_at_noise) {
  const double left = task.until - task.problem.context().work();
  if (handed.cost == kInfinity || task.facts.selection_work(handed.size()) > left + kRoutineWork)
    return;
  GreedyPursuit pursuit(task);
  pursuit.size = std::max(handed.size(), pursuit.size);
  pursuit.stops_at_noise = stops_at_noise;
  Stepwise(task).finish(pursuit.run(seeded(task, handed)));
}

Fit pursue_from_start(SearchTask& task, GreedyPursuit pursuit) {
  pursuit.bias.least_gain = kBeyondChance;
  if (task.start.size() <= task.unknowns.free_count()) return pursuit.run(seeded(task, task.start));
  const Index room = scaled(task.equations(), kWidestSupport);
  pursuit.size = std::max(pursuit.size, task.start.size());
  pursuit.last_size = std::max(pursuit.last_size, std::min(task.start.size(), room));
  return pursuit.run(largest_part(task.objective, task.start, pursuit.last_size));
}

void pursue_anew(SearchTask& task) {
  Random& random = task.problem.random;
  const Index free = task.unknowns.free_count();
  const auto share_of = [&](Index size, double share) {
    return free + std::max(task.unknowns.usual_width(), scaled(size - free, share));
  };
  GreedyPursuit pursuit(task);
  pursuit.size = share_of(pursuit.size, random.uniform());
  pursuit.growth = random.uniform(kSlowGrowth, kGrowth);
  pursuit.bias.jitter = random.uniform(0.0, kJitter);
  pursuit.patience = 1;
  if (task.facts.is_linear() || task.problem.evaluator.channel() != nullptr)
    return Stepwise(task).finish(pursuit.run(seeded(task, task.start)));
  const Seeds& seeds = task.facts.seeds(task.objective);
  if (task.problem.offers().phase_blind) {
    // The first few choices decide the outcome, so many short searches beat a few long ones.
    pursuit.last_size = share_of(pursuit.last_size, random.uniform(0.3, 0.8));
    pursuit.bias = {0.2 * pursuit.bias.jitter, &seeds.odds()};
    pursuit.patience = 0;
  }
  Stepwise(task).finish(pursuit.run(seeds.planted(task.objective, task.start, task.turn + 1)));
}

void pursue_any_root(SearchTask& task) {
  GreedyPursuit pursuit(task);
  pursuit.size = task.start.size() + task.unknowns.usual_width();
  pursuit.last_size = std::max(task.start.size(), std::min(task.equations(), task.unknowns.size));
  pursuit.growth = kSlowGrowth;
  pursuit.stops_at_noise = false;
  Stepwise(task).finish(pursuit.run(seeded(task, task.start)));
}

}  // namespace sparseroot
