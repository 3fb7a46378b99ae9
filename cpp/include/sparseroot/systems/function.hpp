// A system given by a function, whose derivatives are the caller's or else differences.
#pragma once

#include <array>

#include "sparseroot/core/system.hpp"
#include "sparseroot/systems/differences.hpp"
#include "sparseroot/systems/roughness.hpp"

namespace sparseroot {

// One solve's way to the caller's code.
class Function {
 public:
  virtual ~Function() = default;

  // NaN where f is undefined.
  virtual void evaluate(const Vector& x, VectorOut f) = 0;
  virtual double precision() const { return kEpsilon; }
  // A relative error of f that only lengthens the steps of differences.
  virtual double roughness() const { return 0.0; }

  virtual bool has_columns() const { return false; }
  virtual bool has_rows() const { return false; }
  // Whether the derivatives come with the values, so that x must have been evaluated last.
  virtual bool derives_with_values() const { return false; }
  virtual Jacobian* columns(VectorIn /*x*/, const IndexList& /*chosen*/) { return nullptr; }
  virtual void row(VectorIn /*x*/, Index /*row*/, VectorOut /*out*/) {}

  // Throws if that many dense columns cannot be held.
  virtual void check_room(Index /*columns*/) {}
};

class FunctionEvaluator final : public Evaluator {
 public:
  // `known` is a point whose value the caller has just paid a call for, or null.
  FunctionEvaluator(const Structure& structure, Context& context,
                    std::unique_ptr<Function> function, const Pattern* pattern,
                    const Iterate* known)
      : Evaluator(structure, context),
        function_(std::move(function)),
        has_pattern_(pattern != nullptr),
        differences_(context, structure.equations, structure.unknowns,
                     structure.complex_unknowns ? structure.unknowns : 0, pattern,
                     [this](const Vector& x, VectorOut f) { call(x, f); }) {
    if (known == nullptr) return;
    recent_[0] = *known;
    latest_was_called_last_ = true;
    ++context.calls;
  }

  Offers offers() const override {
    Offers offers;
    offers.expensive_jacobian = !function_->has_columns();
    offers.differenced = offers.expensive_jacobian && !differences_.resolves_weak_directions();
    offers.sparse_jacobian = has_pattern_ || gave_sparse_;
    offers.own_rows = function_->has_rows();
    offers.precision = function_->precision();
    offers.roughness = roughness_;
    return offers;
  }

  // The function may keep state, so a value is reused only if no other call came after it.
  void residual(VectorIn x, VectorOut f) override {
    if (!latest_was_called_last_ || x != recent_[latest_].x) {
      if (context().calls >= context().most_calls) throw CallsAreSpent();
      latest_ = (latest_ + 1) % recent_.size();
      Iterate& point = recent_[latest_];
      point.x = x;
      point.f.setConstant(f.size(), std::nan(""));
      latest_was_called_last_ = false;
      latest_was_called_last_ = call(point.x, point.f) && point.f.allFinite();
    }
    f = recent_[latest_].f;
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    if (!function_->has_rows() && !function_->has_columns()) {
      linearize(x, list(0, x.size()))
          .multiply_transposed(Vector::Unit(structure().equations, row), out);
    } else if (prepare_derivatives(x)) {
      function_->row(x, row, out);
    } else {
      out.setConstant(std::nan(""));
    }
  }

  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    if (std::exchange(doubts_precision_, false)) check_precision(x);
    if (function_->has_columns()) {
      Jacobian* given = prepare_derivatives(x) ? function_->columns(x, columns) : nullptr;
      if (given == nullptr) return undefined(length(columns));
      gave_sparse_ = dynamic_cast<SparseJacobian*>(given) != nullptr;
      return *given;
    }
    if (!has_pattern_) function_->check_room(length(columns));
    if (!differences_.is_at(x)) {
      const Vector f = value_at(x);
      if (!f.allFinite()) return undefined(length(columns));
      differences_.move_to(x, f);
    }
    Jacobian& jacobian = difference(columns);
    const bool is_suspect =
        differences_.has_seen_coarse_rounding() && !std::exchange(was_suspect_, true);
    return is_suspect && check_precision(x) ? difference(columns) : jacobian;
  }

  bool use_careful_derivatives(bool on) override {
    differences_.set_careful(on);
    doubts_precision_ = on;
    return !function_->has_columns();
  }

  void confine(const Vector& lower, const Vector& upper) override {
    differences_.lower = &(lower_ = lower);
    differences_.upper = &(upper_ = upper);
  }

  double natural_size(Index j) const override { return differences_.natural_size(j); }

 private:
  static constexpr double kCallWork = 3e4;  // a call into Python, in numbers read

  bool is_allowed(VectorIn x) const {
    if (!x.allFinite()) return false;  // an overflowed step, on which the function may well raise
    return lower_.size() == 0 || (x.array() >= lower_.array() && x.array() <= upper_.array()).all();
  }

  // False if the function was not called.
  bool call(const Vector& x, VectorOut f) {
    f.setConstant(std::nan(""));
    if (!is_allowed(x)) return false;
    if (context().calls >= context().most_calls) throw CallsAreSpent();
    ++context().calls;
    latest_was_called_last_ = false;
    function_->evaluate(x, f);
    context().spend(kCallWork + 10.0 * real(x.size() + f.size()));
    context().poll();
    return true;
  }

  Jacobian& difference(const IndexList& columns) {
    differences_.rounding = std::max(function_->precision(), roughness_);
    differences_.precision = std::max(differences_.rounding, function_->roughness());
    return differences_.linearize(columns);
  }

  // True if f turns out to have fewer digits than the numbers that it returns.
  bool check_precision(VectorIn x) {
    if (roughness_ > 0.0 || function_->precision() > kEpsilon) return false;
    const Iterate point{x, value_at(x)};
    const Exploring exploring(context());
    roughness_ = measure_roughness([this](const Vector& at, VectorOut f) { call(at, f); }, point,
                                   kEpsilon, differences_.lower, differences_.upper);
    if (roughness_ > 0.0) differences_.forget_steps();
    return roughness_ > 0.0;
  }

  Vector value_at(VectorIn x) {
    for (const Iterate& point : recent_) {
      if (point.x.size() > 0 && point.x == x && point.f.allFinite()) return point.f;
    }
    Vector f(structure().equations);
    residual(x, f);
    return f;
  }

  bool prepare_derivatives(VectorIn x) {
    if (!function_->derives_with_values()) return is_allowed(x);
    Vector f(structure().equations);
    residual(x, f);
    return f.allFinite();
  }

  Jacobian& undefined(Index columns) {
    undefined_.clear();
    for (Index j = 0; j < columns; ++j) {
      undefined_.append(0, std::nan(""));
      undefined_.end_column();
    }
    return undefined_;
  }

  std::unique_ptr<Function> function_;
  bool has_pattern_;
  bool gave_sparse_ = false;
  double roughness_ = 0.0;
  bool doubts_precision_ = false;  // careful derivatives begin by measuring it
  bool was_suspect_ = false;
  Differences differences_;
  SparseJacobian undefined_{context(), structure().equations};
  Vector lower_, upper_;
  std::array<Iterate, 4> recent_;  // a step is often linearised after a few trials have failed
  std::size_t latest_ = 0;
  bool latest_was_called_last_ = false;
};

}  // namespace sparseroot
