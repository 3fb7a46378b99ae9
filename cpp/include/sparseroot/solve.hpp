// The only loop. It owns stopping, history and interrupts, and alone decides on success.
#pragma once

#include "sparseroot/parallel.hpp"
#include "sparseroot/setup.hpp"
#include "sparseroot/systems/counting.hpp"
#include "sparseroot/systems/outliers.hpp"

namespace sparseroot {

class Driver {
 public:
  Driver(const System& system, const MethodSettings& settings, const Options& options)
      : options_(options),
        context_(options.threads > 0 ? options.threads : default_threads(), [this] { beat(); }),
        plain_(system.evaluator(context_)),
        counted_(*plain_),
        scale_(options.scale ? *options.scale : residual_scale(*plain_, options.outliers)),
        units_(choose_units(counted_, settings, options, scale_)),
        widened_(options.outliers
                     ? std::make_unique<OutlierEvaluator>(counted_, units_.outlier_gain)
                     : nullptr),
        problem_{widened_ ? *widened_ : static_cast<Evaluator&>(counted_),
                 describe_unknowns(system.structure(), options),
                 Random(options.seed),
                 std::max(options.atol, options.tol * scale_),
                 options.atol > options.tol * scale_,
                 options.origin_defined},
        method_(make_method(problem_, settings, options, units_, iterate_.x)),
        max_iter_(options.max_iter.value_or(method_->default_max_iter())) {}

  Solution run() {
    iterate_.f.resize(problem_.equations());
    refresh();
    if (solution_.residual_norm == kInfinity || scale_ == kInfinity) {
      throw std::invalid_argument("the residual at the start is not finite; choose another x0");
    }
    solution_.history.reserve(256);
    solution_.history.push_back(record());
    context_.set_deadline(options_.max_time);
    try {
      solution_.status = iterate();
    } catch (const TimeIsUp&) {
      solution_.status = Status::kMaxTime;
    }
    context_.set_deadline(kInfinity);
    if (!solution_.success()) {
      method_->conclude(iterate_);
      refresh();
      if (is_root()) solution_.status = Status::kConverged;
    }
    solution_.history.back() = record();
    report();
    return std::move(solution_);
  }

 private:
  Status iterate() {
    while (true) {
      if (method_->settled() && solution_.residual_norm <= problem_.target) {
        // Updated residuals drift, so only a fresh one counts.
        if (solution_.iterations > 0) refresh();
        if (is_root()) return Status::kConverged;
        if (solution_.residual_norm <= problem_.target) return Status::kStalled;
      }
      if (solution_.iterations >= max_iter_) return Status::kMaxIter;
      context_.poll();
      const std::optional<Status> ended = method_->step(iterate_);
      if (ended == Status::kDiverged) return Status::kDiverged;
      ++solution_.iterations;
      solution_.residual_norm = safe_norm(iterate_.f);
      solution_.history.push_back(record());
      if (options_.callback) {
        report();
        if (!options_.callback(solution_)) return Status::kStopped;
      }
      if (ended) return *ended;
    }
  }

  bool is_root() const {
    return solution_.residual_norm <= problem_.target && problem_.outliers_are_few(iterate_.x);
  }

  void refresh() {
    problem_.evaluator.residual(iterate_.x, iterate_.f);
    solution_.residual_norm = safe_norm(iterate_.f);
  }

  Record record() const {
    const Unknowns& unknowns = problem_.unknowns;
    return {solution_.residual_norm, unknowns.nonzeros(iterate_.x, 0, unknowns.signal)};
  }

  void report() {
    const Unknowns& unknowns = problem_.unknowns;
    solution_.x = iterate_.x.head(unknowns.signal);
    solution_.outliers = units_.outlier_gain * iterate_.x.tail(unknowns.size - unknowns.signal);
    solution_.f = iterate_.f;
    solution_.dual = method_->dual();
    solution_.evaluations = counted_.evaluations;
    solution_.linearizations = counted_.linearizations;
    solution_.target = problem_.target;
    solution_.seconds = context_.elapsed();
  }

  void beat() const {
    if (options_.heartbeat) options_.heartbeat(solution_.iterations, solution_.residual_norm);
  }

  const Options& options_;
  Solution solution_;
  Iterate iterate_;
  Context context_;
  std::unique_ptr<Evaluator> plain_;
  CountingEvaluator counted_;
  double scale_;
  Units units_;
  std::unique_ptr<Evaluator> widened_;
  Problem problem_;
  std::unique_ptr<Method> method_;
  Index max_iter_;
};

inline Solution solve(const System& system, const MethodSettings& settings = AutoSettings{},
                      const Options& options = {}) {
  return Driver(system, settings, options).run();
}

}  // namespace sparseroot
