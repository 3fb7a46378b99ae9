// Model selection across all searches: the referee scores every candidate (select/score.hpp), keeps
// the best of each kind, chooses the answer, and reports the state of the search to the scheduler.
//
// A candidate is a fit that a search offers, with its degrees of freedom. It is a refit (the
// unpenalised fit on a chosen support), shrunk (drawn towards 0 by a prior, as a lasso estimate is)
// or zero (only the free unknowns, which are exempt from sparsity, are fitted). It holds if it
// passes the caller's test of success, and a root here is any candidate that holds. It is exact if
// its cost is at the level of rounding, and checked if equations are left that its support could
// not have fitted anyway. Its error is its estimated mean square on new data, and its false
// discoveries are the groups that chance could have chosen. The baseline is the error of the zero
// fit.
//
// Candidates are ordered by (score, size of the support, cost). The answer is the first of:
//   1. a proof: an exact, checked root that should stay exact on new equations; it ends the search;
//   2. under a likelihood, a refit that separates the classes where the zero fit scores best (*);
//   3. the best candidate, if it holds and has a finite score;
//   4. the best root, unless the best candidate shows that it only fits the noise (*);
//   5. without a likelihood, the refit of lowest cost, if the best candidate explains little (*);
//   6. the best candidate.
// Those marked (*) apply only if the AnswerPolicy asks for them. Two rules can replace that choice:
//   - a failure is never worse than doing nothing (*). If the choice does not hold, and leaves a
//     larger residual than the zero fit or, where it explains nothing, the start, that is the
//     answer;
//   - a refinement, which is a candidate fitted more closely under another loss, is the answer
//     unless it would turn a success into a failure.
//
// Restarts stop once enough independent attempts have confirmed the best refit by reaching it too.
// With spare = samples - freedom, a new refit counts as the same fit if, for a small constant c,
//   |log(best refit's score / its score)| max(1, spare) < 1 + c freedom.
// Each different refit that also looks right, up to a limit, calls for one more confirmation.
#pragma once

#include <string_view>

#include "select/score.hpp"

namespace sparseroot {

// If more than this share of a support's entries could be due to chance, the support is not
// significant.
inline constexpr double kMostFalseDiscoveryRate = 0.25;
// A root of a square system ends the search only if it amplifies the variance of the noise by at
// most this factor.
inline constexpr double kHarmlessAmplification = 4;
// The number of independent attempts that must reach a fit that explains most of the data.
inline constexpr Index kConfirmations = 2;

struct Entry : Candidate, Assessment {
  std::string_view search;
  double absorbed = 0.0;  // its degrees of freedom, as a share of the samples
  double spare = 0.0;     // the samples left over
};

// Which fits may be the answer if the score cannot verify any.
struct AnswerPolicy {
  bool any_root = false;     // accept a root even if its support could fit any data
  bool closest_fit = false;  // failing that, accept the fit with the smallest residual
  bool states_noise = false;
  bool has_likelihood = false;  // a fit may then be right although it leaves most of the cost
  bool compares_norms = false;  // a failure must leave a smaller residual than the zero fit
};

class Referee {
 public:
  // `nominal` assumes that all equations are independent.
  explicit Referee(const AnswerPolicy& policy, const Information& nominal = {})
      : policy(policy), information_(nominal) {}

  const AnswerPolicy policy;

  // `attempt` numbers the runs of searches, each of which may confirm the best once.
  Assessment review(Candidate candidate, const Score& score, std::string_view search,
                    Index attempt);

  // The caller's start is not a candidate. It is the answer only if all of them are worse.
  void set_start(Candidate start);

  // `fit` refines the source. True if it has become the answer.
  bool review_refinement(const Entry& source, Fit fit, bool holds);

  // An exact root that is expected to stay exact on other equations. Nothing can beat it.
  static bool is_convincing(const Candidate& candidate, const Score& score);

  // The sample count and rank of the equations, as the latest score measured them.
  const Information& information() const { return information_; }

  // Each is null until there is one.
  const Entry* best() const { return best_.get(); }
  const Entry* root() const { return root_.get(); }      // the best successful candidate
  const Entry* refit() const { return refit_.get(); }    // the best unpenalised fit on a support
  const Entry* lowest() const { return lowest_.get(); }  // the refit with the lowest cost

  const Entry* answer() const;

  // Whether the answer is the best candidate, and explains more than the zero fit does.
  bool answer_explains_data() const { return answer() == best() && error_is_below(1.0); }

  // Whether no search could improve on the answer.
  bool is_settled() const { return proof_ != nullptr || is_closed_; }

  // Ends the search if every refit so far has been conclusive, which means that its search expects
  // no other to better it.
  void close_if_conclusive() { is_closed_ = refit_ != nullptr && is_conclusive_; }

  void close() { is_closed_ = true; }

  // Whether a fit without insignificant entries meets the stated noise level, so that nothing more
  // can be found. Under a likelihood the zero fit may pass that test trivially, so it does not
  // count.
  bool is_satisfied() const;

  // Whether the best fit's error is below this share of the zero fit's.
  bool error_is_below(double share) const { return best_ && error_is_below(*best_, share); }
  bool error_is_below(const Entry& entry, double share) const;

  // Whether the fit explains most of the data, with entries that are well above the noise.
  bool is_clear(const Entry& entry) const;

  // Whether the best shrunk fit shows that the rest of the data is noise. On exact data its
  // predictions would keep improving until it had used most of the equations.
  bool shrinks_to_noise() const;
  // Whether the best fit passes is_clear(). It does not count if it is barely better than a shrunk
  // fit that has not reached the noise, because it then has only the larger entries.
  bool stands_clear() const;
  bool residual_is_noise() const { return shrinks_to_noise() || stands_clear(); }

  // Whether enough independent attempts have reached the best refit to stop. Each other good fit
  // that they have found raises that number by one.
  bool is_confirmed() const;
  Index confirmations() const { return confirmations_; }

  // Whether the root only fits the noise that the best fit leaves. That is so if the root amplifies
  // noise and the best fit leaves an even residual, or if the best fit explains most of the data. A
  // noise level that the caller has stated is overruled only by a clear support with many spare
  // equations.
  bool root_overfits() const;

 private:
  const Entry* choice() const;
  static bool precedes(const Entry& a, const Entry& b);
  void update_best_refit(const std::shared_ptr<const Entry>& entry, Index attempt,
                         bool score_is_cost);

  std::shared_ptr<const Entry> best_, root_, proof_, refit_, shrunk_, lowest_;
  std::shared_ptr<const Entry> zero_, start_, refinement_;
  Information information_;
  double baseline_ = kInfinity;
  Index confirmations_ = 0;
  Index confirmed_in_ = -1;
  Index traps_ = 0;
  bool is_conclusive_ = true;
  bool is_closed_ = false;
};

}  // namespace sparseroot
