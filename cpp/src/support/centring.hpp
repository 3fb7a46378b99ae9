// Inequalities have a whole region of roots, and a descent stops on its edge. This moves to where
// the nearest wall is about as far off as it can be, and drops the entries that a root can do
// without.
#pragma once

#include "fit/gauss_newton.hpp"

namespace sparseroot {

class Centring {
 public:
  explicit Centring(const Objective& objective);
  Centring(const Centring&) = delete;
  Centring& operator=(const Centring&) = delete;
  ~Centring() { channel_.set_margin(usual_margin()); }

  Vector run(const Vector& x);

 private:
  // Signs alone are solved with a margin of 1, as x = 0 would meet them without.
  double usual_margin() const { return channel_.is_scale_free() ? 1.0 : 0.0; }

  void centre(Fit& root);

  bool is_inside(const Vector& f) const {
    return (f.array() != 0.0).count() <= problem_.equations() - channel_.inequalities();
  }

  void descend(Fit& fit, double size);
  std::optional<Fit> thinner(const Fit& root);

  Objective objective_;
  Problem& problem_;
  Channel& channel_;
  GaussNewton steps_{objective_};
};

}  // namespace sparseroot
