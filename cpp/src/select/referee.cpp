#include "select/referee.hpp"

#include "core/thresholds.hpp"

namespace sparseroot {

namespace {

// With this many spare equations, the noise estimated from a fit overrules the stated level.
constexpr double kSpareToOverrule = 24;

// A shrunk fit has reached the noise if its best point has fewer degrees of freedom than this share
// of the samples.
constexpr double kAbsorbedByNoise = 0.4;
// That share rises by this much with the part of the data that stays unexplained.
constexpr double kAbsorbedPerError = 0.35;
// With many samples to measure it on, the share may be as high as this.
constexpr double kAbsorbedAtMost = 0.75;
// That upper limit is lowered by this many standard errors.
constexpr double kAbsorbedErrors = 3;

// Refits stop early, so two count as the same if they differ by this many noise variances for each
// degree of freedom.
constexpr double kSameFit = 0.01;

// The number of independent attempts that must reach a weak fit, which may be a local minimum with
// a wide basin.
constexpr Index kWeakConfirmations = 8;
// Each other good fit that has been found asks for one more attempt, up to this number.
constexpr Index kMostTraps = 3;

}  // namespace

Assessment Referee::review(Candidate candidate, const Score& score, std::string_view search,
                           Index attempt) {
  information_ = score.information;
  const Assessment assessment = score(candidate);
  const double spare = real(score.information.samples) - candidate.complexity.freedom;
  const double absorbed = score.absorbed(candidate.complexity);
  const auto entry = std::make_shared<const Entry>(
      Entry{std::move(candidate), assessment, search, absorbed, spare});
  if (entry->form == Form::kZero) baseline_ = std::min(baseline_, entry->error);
  if (entry->form == Form::kZero && (!zero_ || entry->norm < zero_->norm)) zero_ = entry;
  if (is_convincing(*entry, score) && (!proof_ || precedes(*entry, *proof_))) proof_ = entry;
  if (entry->holds && (!root_ || precedes(*entry, *root_))) root_ = entry;
  if (entry->form == Form::kRefit) {
    is_conclusive_ = is_conclusive_ && entry->is_conclusive;
    update_best_refit(entry, attempt, score.requirements.fills_cap());
    if (!lowest_ || entry->fit.cost < lowest_->fit.cost) lowest_ = entry;
  }
  if (entry->form == Form::kShrunk && (!shrunk_ || precedes(*entry, *shrunk_))) shrunk_ = entry;
  // A refit can become the best only if it has just become the best refit.
  const bool may_lead = entry->form != Form::kRefit || entry == refit_;
  if (may_lead && (!best_ || precedes(*entry, *best_))) best_ = entry;
  return assessment;
}

bool Referee::is_convincing(const Candidate& candidate, const Score& score) {
  if (!candidate.holds || !candidate.is_exact || !candidate.is_checked) return false;
  if (candidate.interpolation)
    return candidate.interpolation->amplification <= kHarmlessAmplification;
  return score(candidate).error * real(score.information.samples) <=
         exact_share(score.requirements.tol) * score.information.reference;
}

void Referee::set_start(Candidate start) {
  start_ = std::make_shared<const Entry>(Entry{std::move(start), {}, "start"});
}

bool Referee::review_refinement(const Entry& source, Fit fit, bool holds) {
  if (!holds && answer()->holds) return false;
  Entry entry = source;
  entry.is_regular = source.is_regular && fit.support == source.fit.support;
  entry.fit = std::move(fit);
  entry.holds = holds;
  refinement_ = std::make_shared<const Entry>(std::move(entry));
  return true;
}

const Entry* Referee::answer() const {
  if (refinement_) return refinement_.get();
  const Entry* chosen = choice();
  if (chosen == nullptr || chosen->holds || !policy.compares_norms) return chosen;
  const bool explains_data = chosen == best() && error_is_below(1.0);
  if (start_ && !explains_data && chosen->form != Form::kZero && start_->norm < chosen->norm)
    chosen = start_.get();
  return zero_ && zero_->norm < chosen->norm ? zero_.get() : chosen;
}

const Entry* Referee::choice() const {
  if (proof_) return proof_.get();
  // A few samples cannot verify any fit, but one that separates their classes is preferred to x =
  // 0.
  const bool is_empty = policy.has_likelihood && best_ && best_->form == Form::kZero;
  if (is_empty && policy.closest_fit && lowest_ && lowest_->fit.cost < kSeemsExactShare * baseline_)
    return lowest_.get();
  if (best_ && best_->holds && best_->score < kInfinity) return best_.get();
  if (root_ && policy.any_root && !root_overfits()) return root_.get();
  if (policy.closest_fit && !policy.has_likelihood && lowest_ && !error_is_below(kStrongShare))
    return lowest_.get();
  return best_.get();
}

bool Referee::is_satisfied() const {
  if (policy.has_likelihood && best_ && best_->form == Form::kZero) return false;
  return policy.states_noise && best_ && best_->holds && best_->is_checked && !best_->cancels &&
         best_->form != Form::kShrunk && best_->false_discoveries < 0.5;
}

bool Referee::error_is_below(const Entry& entry, double share) const {
  return entry.form != Form::kZero && entry.spare >= kFewestSpare &&
         entry.error < share * baseline_;
}

bool Referee::is_clear(const Entry& entry) const {
  return entry.form == Form::kRefit && entry.is_checked && !entry.cancels &&
         error_is_below(entry, policy.has_likelihood && entry.holds ? 1.0 : kStrongShare) &&
         entry.false_discoveries <= kMostFalseDiscoveryRate * real(entry.complexity.effects.size());
}

bool Referee::shrinks_to_noise() const {
  if (policy.has_likelihood) return best_ && best_->holds;
  if (!shrunk_ || !error_is_below(1.0)) return false;
  return shrunk_->absorbed <
         std::max(kAbsorbedByNoise + kAbsorbedPerError * shrunk_->error / baseline_,
                  kAbsorbedAtMost - kAbsorbedErrors / std::sqrt(shrunk_->spare));
}

bool Referee::stands_clear() const {
  if (!best_ || !is_clear(*best_)) return false;
  return !shrunk_ || shrinks_to_noise() || best_->error < kFairShare * shrunk_->error;
}

bool Referee::is_confirmed() const {
  if (!refit_ || !refit_->is_checked || refit_->is_exact || !error_is_below(*refit_, 1.0))
    return false;
  if (error_is_below(*refit_, kStrongShare) || (policy.has_likelihood && refit_->holds))
    return confirmations_ >= kConfirmations + std::min(traps_, kMostTraps);
  const bool is_dense = 2 * refit_->fit.size() > refit_->fit.x.size();
  return confirmations_ >= (is_dense ? kConfirmations + 1 : kWeakConfirmations);
}

bool Referee::root_overfits() const {
  if (root_ && root_->interpolation) {
    return root_->interpolation->amplification > kHarmlessAmplification &&
           error_is_below(kFairShare) && best_->is_even;
  }
  if (!policy.states_noise) return error_is_below(kStrongShare);
  return best_ && is_clear(*best_) && best_->spare >= kSpareToOverrule;
}

bool Referee::precedes(const Entry& a, const Entry& b) {
  return std::tuple(a.score, a.fit.size(), a.fit.cost) <
         std::tuple(b.score, b.fit.size(), b.fit.cost);
}

void Referee::update_best_refit(const std::shared_ptr<const Entry>& entry, Index attempt,
                                bool score_is_cost) {
  const bool is_new = attempt != confirmed_in_ && entry->is_independent;
  // The gain is measured in variances of the noise.
  const double gain =
      refit_ ? std::log(refit_->score / entry->score) * std::max(1.0, entry->spare) : kInfinity;
  if (std::abs(gain) < 1.0 + kSameFit * entry->complexity.freedom) {
    if (is_new) ++confirmations_, confirmed_in_ = attempt;
    // On a near tie the earlier fit is kept. It may be the one of two equivalent solutions, such as
    // x and -x, that is nearer to the caller's start.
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

}  // namespace sparseroot
