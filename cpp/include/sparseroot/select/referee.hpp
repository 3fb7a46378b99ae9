// Model selection across all searches: the referee scores every candidate (select/score.hpp), keeps
// the best of each kind, chooses the answer, and tells the scheduler how the search stands.
//
// A candidate is a fit that a search offers, with its degrees of freedom. It is a refit (the
// unpenalised fit on a chosen support), shrunk (drawn towards 0 by a prior, as a lasso estimate is)
// or zero (only the free unknowns, which are exempt from sparsity, are fitted). It holds if it
// passes the caller's test of success, and a root here is any candidate that holds. It is exact if
// its cost is at the level of rounding, and checked if equations are left that its support could
// not have fitted anyway. Its error is its estimated mean square on new data, and its doubt is the
// number of its groups that chance could have chosen. The baseline is the error of the zero fit.
//
// Candidates are ordered by (score, size of the support, cost). The answer is the first of:
//   1. a proof: an exact, checked root that should stay exact on new equations; it ends the search;
//   2. the best shrunk fit, if the caller has prescribed the penalty's weight;
//   3. under a likelihood, a refit that separates the classes where the zero fit scores best (*);
//   4. the best candidate, if it holds and has a finite score;
//   5. the best root, unless the best candidate shows that it only fits the noise (*);
//   6. without a likelihood, the refit of lowest cost, if the best candidate explains little (*);
//   7. the best candidate.
// Those marked (*) apply only if the AnswerPolicy asks for them.
//
// Restarts stop once enough independent attempts have confirmed the best refit by reaching it too.
// With spare = samples - freedom, a new refit counts as the same fit if, for a small constant c,
//   |log(best refit's score / its score)| max(1, spare) < 1 + c freedom.
// Each trap (another refit that looks right), up to a limit, calls for one more confirmation.
#pragma once

#include <string_view>

#include "sparseroot/select/score.hpp"

namespace sparseroot {

// With this many spare equations, a fit knows the noise better than the caller does.
inline constexpr double kSpareToOverrule = 24;
// If more than this share of a support's entries could be chance, they tail off into the noise.
inline constexpr double kMostDoubt = 0.25;
// Shrinkage has met noise if its best point has fewer degrees of freedom than this share of the
// samples.
inline constexpr double kAbsorbedByNoise = 0.4;
// That share rises by this much with the part of the data that stays unexplained.
inline constexpr double kAbsorbedPerError = 0.35;
// With many samples to measure it on, the share may be as high as this.
inline constexpr double kAbsorbedAtMost = 0.75;
// Less this many standard errors of its measurement.
inline constexpr double kAbsorbedErrors = 3;
// A root that amplifies the variance of the noise by no more than this is still a root.
inline constexpr double kHarmlessAmplification = 4;
// A rough refit leaves this many variances for each unknown, so closer scores are the same fit.
inline constexpr double kSameFit = 0.01;
// The independent attempts that must meet at a fit that explains most of the data.
inline constexpr Index kConfirmations = 2;
// The independent attempts that must meet at a weak fit, which may be a local minimum that attracts
// many.
inline constexpr Index kWeakConfirmations = 8;
// Each other good fit that has been found asks for one more attempt, up to this number.
inline constexpr Index kMostTraps = 3;

struct Entry : Candidate, Assessment {
  std::string_view search;
  double absorbed = 0.0;  // its degrees of freedom, as a share of the samples
  double spare = 0.0;     // the samples left over
};

// What counts as an answer where the score vouches for none.
struct AnswerPolicy {
  bool any_root = false;     // a root, though it could have been fitted to any data
  bool closest_fit = false;  // failing that, the point that comes closest
  bool gives_noise = false;
  bool has_likelihood = false;  // so a fit may be right though it leaves most of the cost
  // The caller has chosen the weight, and wants that fit however it scores.
  bool is_prescribed = false;
};

class Referee {
 public:
  explicit Referee(const AnswerPolicy& policy) : policy(policy) {}

  const AnswerPolicy policy;

  // `attempt` numbers the runs of searches, each of which may confirm the best once.
  Assessment review(Candidate candidate, const Score& score, std::string_view search,
                    Index attempt) {
    const Assessment assessment = score(candidate);
    const double spare = real(score.information.samples) - candidate.complexity.freedom;
    const double absorbed = score.absorbed(candidate.complexity);
    const auto entry = std::make_shared<const Entry>(
        Entry{std::move(candidate), assessment, search, absorbed, spare});
    if (entry->form == Form::kZero) baseline_ = std::min(baseline_, entry->error);
    if (is_convincing(*entry, score) && (!proof_ || precedes(*entry, *proof_))) proof_ = entry;
    if (entry->holds && (!root_ || precedes(*entry, *root_))) root_ = entry;
    if (entry->form == Form::kRefit) {
      is_conclusive_ = is_conclusive_ && entry->is_conclusive;
      contest(entry, attempt, score.demands.fills_cap());
      if (!lowest_ || entry->fit.cost < lowest_->fit.cost) lowest_ = entry;
    }
    if (entry->form == Form::kShrunk && (!shrunk_ || precedes(*entry, *shrunk_))) shrunk_ = entry;
    const bool may_lead = entry->form != Form::kRefit || entry == refit_;
    if (may_lead && (!best_ || precedes(*entry, *best_))) best_ = entry;
    return assessment;
  }

  // An exact root that is expected to stay exact on other equations. Nothing can beat it.
  static bool is_convincing(const Candidate& candidate, const Score& score) {
    if (!candidate.holds || !candidate.is_exact || !candidate.is_checked) return false;
    if (candidate.interpolation)
      return candidate.interpolation->amplification <= kHarmlessAmplification;
    return score(candidate).error * real(score.information.samples) <=
           exact_share(score.demands.tol) * score.information.reference;
  }

  // Each is null until there is one.
  const Entry* best() const { return best_.get(); }
  const Entry* root() const { return root_.get(); }      // the best of those that hold
  const Entry* refit() const { return refit_.get(); }    // the best on a chosen support
  const Entry* lowest() const { return lowest_.get(); }  // of those, the closest to the data

  const Entry* answer() const {
    if (proof_) return proof_.get();
    if (policy.is_prescribed && shrunk_) return shrunk_.get();
    // A few samples cannot vouch for any fit, but one that separates their classes is wanted.
    const bool is_empty = policy.has_likelihood && best_ && best_->form == Form::kZero;
    if (is_empty && policy.closest_fit && lowest_ &&
        lowest_->fit.cost < kSeemsExactShare * baseline_)
      return lowest_.get();
    if (best_ && best_->holds && best_->score < kInfinity) return best_.get();
    if (root_ && policy.any_root && !exposes_root()) return root_.get();
    if (policy.closest_fit && !policy.has_likelihood && lowest_ && !leaves(kStrongShare))
      return lowest_.get();
    return best_.get();
  }

  // Whether no search could improve on the answer.
  bool is_settled() const { return proof_ != nullptr || is_closed_; }

  // Ends the search if every refit so far has been conclusive.
  void close_if_conclusive() { is_closed_ = refit_ != nullptr && is_conclusive_; }

  // Whether a support without doubt is within the caller's noise, so that nothing more is hidden.
  // Any classes are within the noise of x = 0.
  bool is_satisfied() const {
    if (policy.has_likelihood && best_ && best_->form == Form::kZero) return false;
    return policy.gives_noise && best_ && best_->holds && best_->is_checked && !best_->cancels &&
           best_->form != Form::kShrunk && best_->doubt < 0.5;
  }

  // Whether the best fit leaves less than this share of what x = 0 does.
  bool leaves(double share) const { return best_ && leaves(*best_, share); }
  bool leaves(const Entry& entry, double share) const {
    return entry.form != Form::kZero && entry.spare >= kFewestSpare &&
           entry.error < share * baseline_;
  }

  // A support that explains most of the data, and whose entries do not tail off into the noise.
  bool is_clear(const Entry& entry) const {
    return entry.form == Form::kRefit && entry.is_checked && !entry.cancels &&
           leaves(entry, policy.has_likelihood && entry.holds ? 1.0 : kStrongShare) &&
           entry.doubt <= kMostDoubt * real(entry.complexity.effects.size());
  }

  // Whether shrinkage has met noise, in which no sparse root hides. On exact data it predicts
  // better and better until it has used most of the equations.
  bool shrinks_to_noise() const {
    if (policy.has_likelihood) return best_ && best_->holds;
    if (!shrunk_ || !leaves(1.0)) return false;
    return shrunk_->absorbed <
           std::max(kAbsorbedByNoise + kAbsorbedPerError * shrunk_->error / baseline_,
                    kAbsorbedAtMost - kAbsorbedErrors / std::sqrt(shrunk_->spare));
  }
  // Whether the best fit is a clear support. One that does little better than a shrunk fit which
  // has not met noise has only the larger entries.
  bool stands_clear() const {
    if (!best_ || !is_clear(*best_)) return false;
    return !shrunk_ || shrinks_to_noise() || best_->error < kFairShare * shrunk_->error;
  }
  bool meets_noise() const { return shrinks_to_noise() || stands_clear(); }

  // Whether independent attempts have met at the best refit often enough to stop. Each other good
  // fit that they have found asks for one more.
  bool is_confirmed() const {
    if (!refit_ || !refit_->is_checked || refit_->is_exact || !leaves(*refit_, 1.0)) return false;
    if (leaves(*refit_, kStrongShare) || (policy.has_likelihood && refit_->holds))
      return confirmations_ >= kConfirmations + std::min(traps_, kMostTraps);
    const bool is_dense = 2 * refit_->fit.size() > refit_->fit.x.size();
    return confirmations_ >= (is_dense ? kConfirmations + 1 : kWeakConfirmations);
  }
  Index confirmations() const { return confirmations_; }

  // Whether the best fit shows that the root is little more than itself with the noise added.
  bool exposes_root() const {
    if (root_ && root_->interpolation) {
      return root_->interpolation->amplification > kHarmlessAmplification && leaves(kFairShare) &&
             best_->is_even;
    }
    if (!policy.gives_noise) return leaves(kStrongShare);
    return best_ && is_clear(*best_) && best_->spare >= kSpareToOverrule;
  }

 private:
  static bool precedes(const Entry& a, const Entry& b) {
    return std::tuple(a.score, a.fit.size(), a.fit.cost) <
           std::tuple(b.score, b.fit.size(), b.fit.cost);
  }

  void contest(const std::shared_ptr<const Entry>& entry, Index attempt, bool score_is_cost) {
    const bool is_new = attempt != confirmed_in_ && entry->is_independent;
    // In variances of the noise.
    const double gain =
        refit_ ? std::log(refit_->score / entry->score) * std::max(1.0, entry->spare) : kInfinity;
    if (std::abs(gain) < 1.0 + kSameFit * entry->complexity.freedom) {
      if (is_new) ++confirmations_, confirmed_in_ = attempt;
      // The earlier one stands, as it may be the twin that the caller's start has chosen.
      if (gain > (score_is_cost ? 0.0 : 1e-3) ||
          (precedes(*entry, *refit_) && entry->fit.size() < refit_->fit.size()))
        refit_ = entry;
    } else if (!refit_ || precedes(*entry, *refit_)) {
      if (is_new && refit_ && is_clear(*refit_)) ++traps_;
      confirmations_ = 1;
      confirmed_in_ = attempt;
      refit_ = entry;
    } else if (is_new && is_clear(*entry) && entry->fit.size() <= refit_->fit.size()) {
      ++traps_;
    }
  }

  std::shared_ptr<const Entry> best_, root_, proof_, refit_, shrunk_, lowest_;
  double baseline_ = kInfinity;
  Index confirmations_ = 0;
  Index confirmed_in_ = -1;
  Index traps_ = 0;
  bool is_conclusive_ = true;
  bool is_closed_ = false;
};

}  // namespace sparseroot
