// The score and the referee, on made-up candidates for 100 equations in 1000 unknowns.
#pragma once

#include "check.hpp"
#include "select/referee.hpp"

namespace unit {

using namespace sparseroot;

inline Score score_of(Index samples = 100, Index rank = 100,
                      const Requirements& requirements = {}) {
  Unknowns unknowns;
  unknowns.size = unknowns.signal = 1000;
  unknowns.free = FreeMask(1000);
  return {unknowns, {samples, rank, 0.0, 100.0}, requirements};
}

// A fit of `size` entries, each of which lowers the cost by `effect`.
inline Candidate fit_of(Index size, double cost, double effect, Form form = Form::kRefit) {
  Candidate candidate{{Vector::Zero(1000), index_range(size), {}, cost}, form};
  candidate.fit.x.head(size).setOnes();
  candidate.complexity = {size, real(size),
                          Vector::Constant(form == Form::kRefit ? size : 0, effect)};
  return candidate;
}

inline Candidate root_of(Index size) {
  Candidate root = fit_of(size, 1e-28, 1.0);
  root.holds = root.is_exact = true;
  return root;
}

inline Candidate zero() { return fit_of(0, 100.0, 0.0, Form::kZero); }

inline void test_the_score() {
  const Score score = score_of();
  CHECK(score(zero()).error == 1.0);

  // Significant entries cost little more than generalised cross-validation says.
  const double plain = 0.01 / 100.0 / square(0.9);
  const Assessment clear = score(fit_of(10, 0.01, 10.0));
  CHECK(clear.error > plain && clear.error < 1.2 * plain && clear.false_discoveries < 0.01);

  // The best of a thousand columns takes this much off pure noise.
  CHECK(score(fit_of(1, 88.0, 12.0)).error > 1.0);
  // So do forty of them, though each then looks large beside what is left.
  CHECK(score(fit_of(40, 0.5, 1.0)).error > 1.0);
  CHECK(score(fit_of(40, 0.5, 1.0)).false_discoveries > 39.0);
  CHECK(score(fit_of(100, 0.0, 1.0)).error == kInfinity);

  // A residual below the stated noise earns less than it would seem to.
  const Score told = score_of(100, 100, {0.0, 0.0, 100});
  CHECK(told(fit_of(50, 5.0, 0.0, Form::kShrunk)).error > 1.0);
  CHECK(score(fit_of(50, 5.0, 0.0, Form::kShrunk)).error < 0.3);

  // Under a cap, the closest fit wins.
  const Score capped = score_of(100, 100, {0.0, 0.0, 0, true});
  CHECK(capped(fit_of(8, 60.0, 5.0)).score < capped(zero()).score);
  CHECK(capped(fit_of(8, 60.0, 5.0)).error > capped(zero()).error);
}

inline void test_roots_need_spare_equations() {
  CHECK(Referee::is_convincing(root_of(40), score_of()));
  CHECK(!Referee::is_convincing(root_of(40), score_of(40, 40)));
  Candidate unchecked = root_of(40);
  unchecked.is_checked = false;
  CHECK(!Referee::is_convincing(unchecked, score_of()));

  for (const bool any_root : {false, true}) {
    Referee referee({any_root});
    referee.review(zero(), score_of(), "zero", -1);
    referee.review(root_of(100), score_of(), "dense", 1);
    CHECK(referee.answer()->search == (any_root ? "dense" : "zero") && !referee.is_settled());
    referee.review(fit_of(10, 0.01, 10.0), score_of(), "noisy", 2);
    CHECK(referee.answer()->search == "noisy");
    referee.review(root_of(30), score_of(), "sparse", 3);
    CHECK(referee.answer()->search == "sparse" && referee.is_settled());
  }
}

inline void test_the_order_of_candidates_does_not_matter() {
  const std::vector<Candidate> candidates{zero(), fit_of(10, 0.01, 10.0), fit_of(30, 0.003, 1e-4),
                                          fit_of(45, 0.02, 0.0, Form::kShrunk)};
  IndexList order = index_range(length(candidates));
  do {
    Referee referee({});
    for (const Index k : order) referee.review(candidates[k], score_of(), "", k);
    CHECK(referee.answer()->fit.size() == 10 && referee.lowest()->fit.size() == 30);
  } while (std::next_permutation(order.begin(), order.end()));
}

inline void test_only_independent_attempts_confirm() {
  Referee referee({});
  referee.review(zero(), score_of(), "zero", -1);
  Candidate fit = fit_of(10, 0.01, 10.0);
  referee.review(fit, score_of(), "", 1);
  referee.review(fit, score_of(), "", 1);
  fit.is_independent = false;
  referee.review(fit, score_of(), "", 2);
  CHECK(!referee.is_confirmed());
  fit.is_independent = true;
  referee.review(fit, score_of(), "", 3);
  CHECK(referee.is_confirmed());
}

}  // namespace unit
