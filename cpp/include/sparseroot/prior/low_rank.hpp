// The nuclear norm: the sum of the singular values of x as a matrix, row by row (Fazel, 2002). Its
// proximal map is the soft threshold of those values (Cai, Candès and Shen, 2010).
#pragma once

#include "sparseroot/prior/prior.hpp"

namespace sparseroot {

class LowRank final : public Prior {
 public:
  LowRank(Index rows, Index columns, std::optional<double> lam = {}, bool is_complex = false)
      : Prior(lam), rows_(rows), columns_(columns), width_(is_complex ? 2 : 1) {}

  void prox(Vector& v, double t) const override;
  std::optional<double> value(const Vector& v) const override;
  const char* name() const override { return "low_rank"; }
  double freedom(const Vector& v, double t) const override;

 private:
  Matrix tall_matrix(const Vector& v) const;

  Index rows_, columns_, width_;
};

}  // namespace sparseroot
