#include "sparseroot/systems/function.hpp"

namespace sparseroot {

FunctionEvaluator::FunctionEvaluator(const Structure& structure, Context& context,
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

Offers FunctionEvaluator::offers() const {
  Offers offers;
  offers.expensive_jacobian = !function_->has_columns();
  offers.differenced = offers.expensive_jacobian && !differences_.resolves_weak_directions();
  offers.sparse_jacobian = has_pattern_ || gave_sparse_;
  offers.own_rows = function_->has_rows();
  offers.precision = function_->precision();
  offers.roughness = roughness_;
  return offers;
}

void FunctionEvaluator::residual(VectorIn x, VectorOut f) {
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

void FunctionEvaluator::gradient(VectorIn x, Index row, VectorOut out) {
  if (!function_->has_rows() && !function_->has_columns()) {
    linearize(x, list(0, x.size()))
        .multiply_transposed(Vector::Unit(structure().equations, row), out);
  } else if (prepare_derivatives(x)) {
    function_->row(x, row, out);
  } else {
    out.setConstant(std::nan(""));
  }
}

Jacobian& FunctionEvaluator::linearize(VectorIn x, const IndexList& columns) {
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

bool FunctionEvaluator::use_careful_derivatives(bool on) {
  differences_.set_careful(on);
  doubts_precision_ = on;
  return !function_->has_columns();
}

void FunctionEvaluator::confine(const Vector& lower, const Vector& upper) {
  differences_.lower = &(lower_ = lower);
  differences_.upper = &(upper_ = upper);
}

bool FunctionEvaluator::is_allowed(VectorIn x) const {
  if (!x.allFinite()) return false;  // an overflowed step, on which the function may well raise
  return lower_.size() == 0 || (x.array() >= lower_.array() && x.array() <= upper_.array()).all();
}

// False if the function was not called.
bool FunctionEvaluator::call(const Vector& x, VectorOut f) {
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

Jacobian& FunctionEvaluator::difference(const IndexList& columns) {
  differences_.rounding = std::max(function_->precision(), roughness_);
  differences_.precision = std::max(differences_.rounding, function_->roughness());
  return differences_.linearize(columns);
}

// True if f turns out to have fewer digits than the numbers that it returns.
bool FunctionEvaluator::check_precision(VectorIn x) {
  if (roughness_ > 0.0 || function_->precision() > kEpsilon) return false;
  const Iterate point{x, value_at(x)};
  const Exploring exploring(context());
  roughness_ = measure_roughness([this](const Vector& at, VectorOut f) { call(at, f); }, point,
                                 kEpsilon, differences_.lower, differences_.upper);
  if (roughness_ > 0.0) differences_.forget_steps();
  return roughness_ > 0.0;
}

Vector FunctionEvaluator::value_at(VectorIn x) {
  for (const Iterate& point : recent_) {
    if (point.x.size() > 0 && point.x == x && point.f.allFinite()) return point.f;
  }
  Vector f(structure().equations);
  residual(x, f);
  return f;
}

bool FunctionEvaluator::prepare_derivatives(VectorIn x) {
  if (!function_->derives_with_values()) return is_allowed(x);
  Vector f(structure().equations);
  residual(x, f);
  return f.allFinite();
}

Jacobian& FunctionEvaluator::undefined(Index columns) {
  undefined_.clear();
  for (Index j = 0; j < columns; ++j) {
    undefined_.append(0, std::nan(""));
    undefined_.end_column();
  }
  return undefined_;
}

}  // namespace sparseroot
