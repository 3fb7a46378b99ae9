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
                    const Iterate* known);

  Offers offers() const override;

  // The function may keep state, so a value is reused only if no other call came after it.
  void residual(VectorIn x, VectorOut f) override;
  void gradient(VectorIn x, Index row, VectorOut out) override;
  Jacobian& linearize(VectorIn x, const IndexList& columns) override;
  bool use_careful_derivatives(bool on) override;
  void confine(const Vector& lower, const Vector& upper) override;

  double natural_size(Index j) const override { return differences_.natural_size(j); }

 private:
  static constexpr double kCallWork = 3e4;  // a call into Python, in numbers read

  bool is_allowed(VectorIn x) const;
  bool call(const Vector& x, VectorOut f);
  Jacobian& difference(const IndexList& columns);
  bool check_precision(VectorIn x);
  Vector value_at(VectorIn x);
  bool prepare_derivatives(VectorIn x);
  Jacobian& undefined(Index columns);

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
