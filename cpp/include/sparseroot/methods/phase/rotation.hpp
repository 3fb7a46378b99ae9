// The searches that take turns after the first tries have failed. Each gets its share of the work,
// and makes more of an effort each time.
#pragma once

#include <array>

#include "sparseroot/methods/phase/beam.hpp"
#include "sparseroot/methods/phase/bench.hpp"
#include "sparseroot/methods/phase/reflections.hpp"

namespace sparseroot {

class Rotation {
 public:
  explicit Rotation(PhaseBench& bench)
      : bench_(bench), map_(bench.map), random_(bench.problem.random) {
    // So that those with a small share do not go first.
    for (Search& search : searches_) search.work = 100.0 * map_.work_of_two_products();
  }

  // False if no search applies.
  bool take_turn() {
    Search* next = nullptr;
    for (Search& search : searches_) {
      search.share = share(search.kind);
      if (search.share > 0.0 &&
          (next == nullptr || search.work / search.share < next->work / next->share))
        next = &search;
    }
    if (next == nullptr) return false;
    const double before = map_.context().work();
    run(next->kind, next->turns++);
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
  enum class Kind : std::uint8_t { kBeam, kGreedy, kSparseReflections, kDenseReflections };

  struct Search {
    Kind kind;
    double share = 0.0;
    double work = 0.0;
    Index turns = 0;
  };

  double share(Kind kind) {
    const Referee& referee = bench_.referee;
    const bool sparse = bench_.may_be_sparse();
    // Reflections are at their best where the columns are orthogonal, as in a Fourier transform,
    // and growth from single entries where the columns are unlike each other.
    const bool is_tight = map_.is_orthogonal();
    switch (kind) {
      case Kind::kBeam:
        return sparse && map_.is_matrix() ? is_tight ? 0.04 : 1.0 : 0.0;
      case Kind::kGreedy:
        return sparse && bench_.has_columns() ? is_tight ? 0.04 : 0.2 : 0.0;
      case Kind::kSparseReflections:
        return sparse ? is_tight || !map_.is_matrix() ? 1.0 : 0.2 : 0.0;
      case Kind::kDenseReflections:
        if (referee.has_root() || !bench_.is_determined()) return 0.0;
        return sparse && !bench_.has_equations_for_dense_root() ? 0.0 : 1;
    }
    return 0.0;
  }

  void run(Kind kind, Index turn) {
    switch (kind) {
      case Kind::kBeam:
        return search_by_beam(turn);
      case Kind::kGreedy:
        return bench_.review(bench_.supports().restart());
      case Kind::kSparseReflections:
        return reflect_sparsely(turn);
      case Kind::kDenseReflections:
        return reflect_densely(turn);
    }
  }

  void search_by_beam(Index turn) {
    const Index equations = bench_.problem.informative_equations;
    const Index breadth = Index(4 * std::pow(3, std::min<double>(turn, 8)));
    const Index depth = std::clamp<Index>(equations / Index(10) / map_.width(), 2, 20);
    Vector x = BeamSearch(map_, bench_.unknowns).run(breadth, depth);
    bench_.unknowns.clip(x);
    if (bench_.has_columns()) return bench_.review(bench_.supports().grow(x));
    const Vector mask = bench_.refinement.support_mask(x);
    bench_.descend_from(std::move(x), mask);
  }

  // The numbers of groups to try, since reflections need to know it within a factor of two.
  IndexList ladder() const {
    const Unknowns& unknowns = bench_.unknowns;
    const Index width = unknowns.usual_width();
    Index room = std::min(scaled(bench_.problem.informative_equations, 0.45),
                          scaled(unknowns.size + unknowns.free_count(), 0.5));
    if (bench_.referee.has_root()) room = std::min(room, bench_.referee.best().size);
    const Index top =
        std::min((room - unknowns.free_count()) / width, 2 * bench_.trail.most_groups());
    IndexList rungs{std::max<Index>(1, top)};
    while (rungs.back() > 6) rungs.push_back(scaled(rungs.back(), 0.75));
    std::reverse(rungs.begin(), rungs.end());
    return rungs;
  }

  void reflect_sparsely(Index turn) {
    const IndexList rungs = ladder();
    const Index sweep = turn / length(rungs);
    Index groups = rungs[turn % length(rungs)];
    groups = std::max<Index>(1, scaled(groups, sweep == 0 ? 1.0 : random_.uniform(0.8, 1.1)));
    Reflections reflections(map_, bench_.unknowns, groups);
    reflections.start_anywhere(random_);
    Vector x =
        reflections.run(Index(50 * (1.0 + std::min(real(sweep + 1), 10.0) * 2 *
                                              std::pow(real(groups) / real(rungs.back()), 1))));
    const Vector mask = bench_.refinement.support_mask(x);
    bench_.descend_from(std::move(x), mask);
  }

  void reflect_densely(Index turn) {
    Vector x;
    {
      Reflections reflections(map_, bench_.unknowns, map_.unknowns());
      reflections.start_anywhere(random_);
      x = reflections.run(Index(100) << std::min<Index>(turn, 5));
    }
    bench_.descend_from(std::move(x), Vector());
  }

  PhaseBench& bench_;
  MagnitudeMap& map_;
  Random& random_;
  std::array<Search, 4> searches_{
      {{Kind::kBeam}, {Kind::kDenseReflections}, {Kind::kGreedy}, {Kind::kSparseReflections}}};
};

}  // namespace sparseroot
