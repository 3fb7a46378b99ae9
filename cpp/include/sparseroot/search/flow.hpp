// Amplitude flow (Wang, Giannakis and Eldar, 2018): a descent on the amplitudes by products alone,
// from the caller's start, the spectral estimate or a uniform object.
#pragma once

#include "sparseroot/phase/finishing.hpp"
#include "sparseroot/phase/spectral.hpp"

namespace sparseroot {

// With this much off the Gram matrix's diagonal, descents crawl unless the map is whitened.
inline constexpr double kCoherent = 0.6;

inline void flow_from_start(Assignment& task) {
  const Unknowns& signal = phase_facts(task.facts).signal;
  Vector guess = task.start.x.head(signal.size);
  if (length(signal.support(guess)) <= task.problem.informative_equations + 1)
    Finishing(task).descend_on_support(std::move(guess));
}

// A sparse fit may be the peaks of a dense root, or else needs to be told that it is not.
inline void flow_from_spectral_estimate(Assignment& task) {
  PhaseFacts& facts = phase_facts(task.facts);
  MagnitudeMap& map = facts.map;
  const bool is_cheap = map.whitening_work() < kRoutineWork;
  if (is_cheap || map.coherence() > kCoherent) map.whiten();
  const bool has_peaks = task.referee.leaves(kStrongShare);
  Vector x = has_peaks ? task.referee.best()->fit.x.head(facts.signal.size).eval()
                       : spectral_estimate(map, Vector(), task.problem.random);
  task.is_independent = !has_peaks;
  Finishing(task).descend(facing_bounds(facts.signal, std::move(x)), Vector());
}

// A nearly clear object, as in a hologram, throws even light and leaves no spectral estimate.
inline void flow_from_uniform_object(Assignment& task) {
  PhaseFacts& facts = phase_facts(task.facts);
  Vector x = Vector::Ones(facts.signal.size);
  x *= std::sqrt(facts.map.energy() / facts.map.light(x));
  if (x.allFinite()) Finishing(task).descend(facing_bounds(facts.signal, std::move(x)), Vector());
}

}  // namespace sparseroot
