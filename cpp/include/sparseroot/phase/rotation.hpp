// The searches that take turns after the first tries have failed. Each gets its share of the work,
// and makes more of an effort each time.
#pragma once

#include <array>

#include "sparseroot/phase/beam.hpp"
#include "sparseroot/phase/bench.hpp"
#include "sparseroot/phase/reflections.hpp"

namespace sparseroot {

class Rotation {
 public:
  explicit Rotation(PhaseBench& bench)
      : bench_(bench), map_(bench.map), random_(bench.problem.random) {
    // So that those with a small share do not go first.
    for (Search& search : searches_) search.work = 100.0 * map_.work_of_two_products();
    // For complex unknowns a few greedy restarts cost less than one beam, and are usually enough.
    if (bench.unknowns.paired > 0 && bench.holds_columns()) searches_.front().work = 0.0;
  }

  // False if no search applies.
  bool take_turn() {
    Search* next = nullptr;
    for (Search& search : searches_) {
      search.share = share(search.tactic);
      if (search.share > 0.0 &&
          (next == nullptr || search.work / search.share < next->work / next->share))
        next = &search;
    }
    if (next == nullptr) return false;
    const double before = map_.context().work();
    run(next->tactic, next->turns++);
    next->work += map_.context().work() - before + 1.0;
    return true;
  }

  // Tries each size of support from a guess, smallest first.
  void reflect_from(const Vector& guess) {
    constexpr Index kSteps = 30;
    for (const Index groups : ladder()) {
      Reflections reflections(map_, bench_.unknowns, groups);
      reflections.start_at(guess);
      Vector x = reflections.run(kSteps);
      const Vector mask = bench_.refinement.support_mask(x);
      bench_.descend_from(std::move(x), mask, false);
      if (bench_.referee.has_convincing_root()) return;
    }
  }

 private:
  static constexpr Index kUsualSteps = 100;

  enum class Tactic : std::uint8_t { kBeam, kGreedy, kSparseReflections, kDenseReflections };

  struct Search {
    Tactic tactic;
    double share = 0.0;
    double work = 0.0;
    Index turns = 0;
  };

  double share(Tactic tactic) {
    Referee& referee = bench_.referee;
    const bool sparse = bench_.may_be_sparse();
    const bool leads_densely = !referee.has_root() && referee.strength() > Criterion::kWeak &&
                               2 * referee.best().size > map_.unknowns() &&
                               bench_.has_equations_for_dense_root();
    // A dense fit says nothing where it would have fitted any data, as in an oversampled spectrum.
    const bool is_dense = leads_densely && (!sparse || referee.has_spare_equations());
    if (is_dense && tactic != Tactic::kDenseReflections)
      return sparse && tactic == Tactic::kSparseReflections ? 0.1 : 0.0;
    // Reflections are at their best where the columns are orthogonal, as in a Fourier transform,
    // and growth from single entries where the columns are unlike each other.
    const bool is_tight = map_.is_orthogonal();
    // The beam knows nothing of groups.
    const bool has_groups = bench_.problem.options.groups.size() > 0;
    switch (tactic) {
      case Tactic::kBeam:
        return sparse && map_.is_matrix() ? is_tight ? 0.04 : has_groups ? 0.2 : 1.0 : 0.0;
      case Tactic::kGreedy:
        return sparse && bench_.has_columns() ? is_tight ? 0.04 : has_groups ? 1.0 : 0.2 : 0.0;
      case Tactic::kSparseReflections:
        return sparse ? is_tight || !map_.is_matrix() ? 1.0 : 0.2 : 0.0;
      case Tactic::kDenseReflections:
        if (referee.has_root() || !bench_.is_determined()) return 0.0;
        if (sparse && !bench_.has_equations_for_dense_root()) return 0.0;
        return leads_densely && !is_dense ? 0.1 : 1.0;
    }
    return 0.0;
  }

  void run(Tactic tactic, Index turn) {
    switch (tactic) {
      case Tactic::kBeam:
        return search_by_beam(turn);
      case Tactic::kGreedy:
        return bench_.review(bench_.supports().restart());
      case Tactic::kSparseReflections:
        return reflect_sparsely(turn);
      case Tactic::kDenseReflections:
        return reflect_densely(turn);
    }
  }

  void search_by_beam(Index turn) {
    const Index equations = bench_.problem.informative_equations;
    const Index breadth = scaled(1, std::pow(3.0, real(std::min<Index>(turn, 8))));
    const Index depth = std::clamp<Index>(equations / (10 * map_.width()), 2, 20);
    Vector x = BeamSearch(map_, bench_.unknowns).run(breadth, depth);
    bench_.unknowns.clip(x);
    if (bench_.has_columns() && bench_.holds_columns())
      return bench_.review(bench_.supports().grow(x));
    const Vector mask = bench_.refinement.support_mask(x);
    bench_.descend_from(std::move(x), mask);
  }

  // The numbers of groups to try, since reflections need to know it within a factor of two.
  IndexList ladder() const {
    const Unknowns& unknowns = bench_.unknowns;
    const Index width = unknowns.usual_width();
    Index room = std::min(scaled(bench_.problem.informative_equations, 0.48),
                          scaled(unknowns.size + unknowns.free_count(), 0.5));
    if (bench_.referee.has_root()) room = std::min(room, bench_.referee.best().size);
    const Index top =
        std::min((room - unknowns.free_count()) / width, 2 * bench_.trail.most_groups());
    IndexList rungs{std::max<Index>(1, top)};
    // The margin is narrower where the equations are barely enough.
    while (rungs.back() > 4) {
      const bool is_hard = 8 * width * rungs.back() > bench_.problem.informative_equations;
      rungs.push_back(scaled(rungs.back(), is_hard ? 0.75 : 0.5));
    }
    std::reverse(rungs.begin(), rungs.end());
    return rungs;
  }

  void reflect_sparsely(Index turn) {
    const IndexList rungs = ladder();
    const Index sweep = climbed_ / length(rungs);
    // A good fit is confirmed or bettered soonest at about its own size.
    const Referee& referee = bench_.referee;
    const bool has_lead =
        !referee.has_root() && referee.strength() > Criterion::kStrong && turn % 3 != 0;
    const Index lead = has_lead ? scaled(bench_.unknowns.chosen_groups(referee.best().x), 1.6) : 0;
    Index groups = has_lead ? std::min(lead, rungs.back()) : rungs[climbed_++ % length(rungs)];
    groups = std::max<Index>(1, scaled(groups, sweep == 0 ? 1.0 : random_.uniform(0.8, 1.1)));
    Reflections reflections(map_, bench_.unknowns, groups);
    reflections.start_anywhere(random_);
    // Few groups are found soon if at all.
    const double height = real(groups) / real(rungs.back());
    const double effort = real(std::min<Index>(sweep + 1, 30)) * height * std::sqrt(height);
    Vector x = reflections.run(scaled(kUsualSteps, 0.5 + effort));
    // After the first sweep, a descent is spent only where the criterion sees some promise.
    const Estimate rough = bench_.refinement.evaluate({map_}, std::move(x));
    if (sweep > 0 && referee.strength(rough) < -0.2) return bench_.report(rough.x);
    bench_.descend_from(rough.x, bench_.refinement.support_mask(rough.x));
  }

  void reflect_densely(Index turn) {
    // A trap is often right in most places, and reflections lead out of it.
    const bool resumes = turn % 2 == 1 && bench_.referee.has_any();
    Vector x;
    {
      Reflections reflections(map_, bench_.unknowns, map_.unknowns());
      if (resumes) {
        reflections.start_at(bench_.referee.best().x);
      } else {
        reflections.start_anywhere(random_);
      }
      x = reflections.run(kUsualSteps * power_of_two(std::min<Index>(turn / 2, 5)));
    }
    bench_.descend_from(std::move(x), Vector(), !resumes);
  }

  PhaseBench& bench_;
  MagnitudeMap& map_;
  Random& random_;
  Index climbed_ = 0;  // rungs of the ladder
  std::array<Search, 4> searches_{{{Tactic::kGreedy},
                                   {Tactic::kBeam},
                                   {Tactic::kDenseReflections},
                                   {Tactic::kSparseReflections}}};
};

}  // namespace sparseroot
