// A system with linear constraints as further equations, each the weighted distance of (C x)_i from
// its interval. The default's searches then lean towards the constraints as they do towards any
// exact equation.
#pragma once

#include "sparseroot/core/options.hpp"
#include "sparseroot/core/system.hpp"

namespace sparseroot {

class ConstrainedSystem final : public System {
 public:
  // Both must outlive it. Empty weights are all ones.
  ConstrainedSystem(const System& system, const Constraints& constraints, Vector weights)
      : system_(system), constraints_(constraints), weights_(std::move(weights)) {}

  Structure structure() const override;
  std::unique_ptr<Evaluator> evaluator(Context& context) const override;

 private:
  const System& system_;
  const Constraints& constraints_;
  Vector weights_;
};

}  // namespace sparseroot
