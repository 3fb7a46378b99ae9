// From a system, settings and options to a problem and a method that is ready to step.
#pragma once

#include <stdexcept>
#include <string>

#include "sparseroot/methods/auto.hpp"
#include "sparseroot/methods/column_block.hpp"
#include "sparseroot/methods/kaczmarz.hpp"
#include "sparseroot/options.hpp"
#include "sparseroot/scales.hpp"

namespace sparseroot {

inline void require_length(const char* name, Index given, std::initializer_list<Index> allowed) {
  if (std::find(allowed.begin(), allowed.end(), given) != allowed.end()) return;
  throw std::invalid_argument(std::string(name) + " must have " +
                              std::to_string(*(allowed.end() - 1)) + " entries; got " +
                              std::to_string(given));
}

inline Unknowns describe_unknowns(const Structure& structure, const Options& options) {
  require_length("free", length(options.free), {0, structure.unknowns});
  if (options.nonnegative && structure.complex_unknowns) {
    throw std::invalid_argument("complex unknowns cannot be nonnegative");
  }
  Unknowns unknowns;
  unknowns.signal = structure.unknowns;
  unknowns.size = structure.unknowns + (options.outliers ? structure.equations : 0);
  if (structure.complex_unknowns) {
    unknowns.paired = structure.complex_equations ? unknowns.size : unknowns.signal;
  }
  unknowns.nonnegative = options.nonnegative ? unknowns.signal : 0;
  unknowns.free = options.free;
  unknowns.free.resize(unknowns.size, false);
  return unknowns;
}

inline Vector padded(const Vector& values, Index size, double fill) {
  Vector result = Vector::Constant(size, fill);
  result.head(values.size()) = values;
  return result;
}

// |f(0)|, or |f| at a unit vector if that is zero. A wild outlier would loosen the tolerance for
// every other equation, so with outliers no entry counts for more than a thousand usual ones.
inline double residual_scale(Evaluator& evaluator, bool outliers) {
  const Structure& structure = evaluator.structure();
  Vector f(structure.equations);
  evaluator.residual(Vector::Zero(structure.unknowns), f);
  if (f.isZero(0.0)) evaluator.residual(Random(0).normal(structure.unknowns).normalized(), f);
  if (!outliers || !f.allFinite()) return safe_norm(f);
  const double usual = quantile(f.cwiseAbs(), 0.75);
  return safe_norm(usual > 0.0 ? f.cwiseAbs().cwiseMin(1e3 * usual).eval() : f);
}

// The units in which the Bregman methods measure x and the outliers. Auto needs neither.
struct Units {
  double solution = 1.0;
  double outlier_gain = 1.0;
};

inline Units choose_units(Evaluator& evaluator, const MethodSettings& settings,
                          const Options& options, double scale) {
  const auto* block = std::get_if<ColumnBlockSettings>(&settings);
  const auto* row = std::get_if<KaczmarzSettings>(&settings);
  const bool needs_lam =
      (block != nullptr && block->lam.size() == 0) || (row != nullptr && row->lam.size() == 0);
  if (std::holds_alternative<AutoSettings>(settings) || !options.origin_defined) return {};
  if (!needs_lam && !options.outliers) return {};
  Units units;
  evaluator.context().set_deadline(options.max_time);
  try {
    units.solution = solution_size(evaluator);
    if (scale > 0.0) units.outlier_gain = scale / units.solution;
  } catch (const TimeIsUp&) {
    units = {};  // the solve will end at its start, where any units do
  }
  evaluator.context().set_deadline(kInfinity);
  return units;
}

// One weight per unknown. By default it is the solution's norm, which tops its largest entry.
inline Vector expand_lam(const Vector& lam, const Unknowns& unknowns, const Units& units) {
  require_length("lam", lam.size(), {0, 1, unknowns.signal});
  if (lam.size() == 0) return Vector::Constant(unknowns.size, units.solution);
  if (lam.size() == 1) return Vector::Constant(unknowns.size, lam[0]);
  return padded(lam, unknowns.size, lam.maxCoeff());
}

// Sets x to the start.
inline std::unique_ptr<Method> make_method(Problem& problem, const MethodSettings& settings,
                                           const Options& options, const Units& units, Vector& x) {
  const Unknowns& unknowns = problem.unknowns;
  require_length("x0", options.x0.size(), {0, unknowns.signal});
  require_length("dual0", options.dual0.size(), {0, unknowns.size, unknowns.signal});
  x = padded(options.x0, unknowns.size, 0.0);
  Vector dual = options.dual0.size() > 0 ? padded(options.dual0, unknowns.size, 0.0) : Vector();
  if (const auto* block = std::get_if<ColumnBlockSettings>(&settings)) {
    return std::make_unique<ColumnBlockMethod>(
        problem, *block, expand_lam(block->lam, unknowns, units), std::move(dual), x);
  }
  if (const auto* row = std::get_if<KaczmarzSettings>(&settings)) {
    if (row->choice == RowChoice::kByProbability) {
      require_length("probabilities", row->probabilities.size(), {problem.equations()});
    }
    return std::make_unique<KaczmarzMethod>(problem, *row, expand_lam(row->lam, unknowns, units),
                                            std::move(dual), x);
  }
  return std::make_unique<AutoMethod>(problem, std::get<AutoSettings>(settings), x);
}

}  // namespace sparseroot
