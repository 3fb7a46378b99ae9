// Differences of nearly dependent columns, such as powers of a date, lose what tells them apart.
// That part is the derivative along the direction in which they cancel, and a difference along that
// direction measures it afresh. It is what centring the unknowns by hand would do.
#pragma once

#include <functional>

#include "sparseroot/core/method.hpp"

namespace sparseroot {

class WeakDirections {
 public:
  using Call = std::function<void(const Vector&, VectorOut)>;  // NaN where f is undefined

  // `columns` are those of the unknowns `chosen`, at the point.
  WeakDirections(const Call& call, const Iterate& point, const IndexList& chosen, double precision)
      : call_(call), point_(point), chosen_(chosen), precision_(precision) {}

  // Columns that cannot be told from a combination of the earlier ones become that combination.
  void resolve(Matrix& columns) {
    const Index rows = columns.rows();
    const Index count = columns.cols();
    terms_ = point_.f.cwiseAbs();
    for (Index c = 0; c < count; ++c) terms_ += (point_.x[chosen_[c]] * columns.col(c)).cwiseAbs();
    if (!(terms_.maxCoeff() > 0.0 && terms_.allFinite())) return;
    terms_ = (terms_.array() > 0.0).select(terms_, terms_.maxCoeff());
    lengths_.resize(count);
    for (Index c = 0; c < count; ++c) lengths_[c] = safe_norm(columns.col(c).cwiseQuotient(terms_));
    for (Index c = 0; c < count && length(basis_) < rows; ++c) {
      if (lengths_[c] == 0.0) continue;
      Direction own{Vector::Unit(count, c), columns.col(c).cwiseQuotient(terms_)};
      orthogonalize(own);
      if (safe_norm(own.image) < std::pow(precision_, 0.25) * lengths_[c]) {
        const Vector before = own.image;
        const double error = measure(own, 10.0 * std::sqrt(precision_) * lengths_[c]);
        columns.col(c) += (own.image - before).cwiseProduct(terms_);
        orthogonalize(own);
        if (safe_norm(own.image) <= 4.0 * error) {
          columns.col(c) -= own.image.cwiseProduct(terms_);
          continue;
        }
      }
      const double size = safe_norm(own.image);
      basis_.push_back({own.move / size, own.image / size});
    }
  }

 private:
  struct Direction {
    Vector move;
    Vector image;  // in units of each equation's terms
  };

  void orthogonalize(Direction& direction) const {
    for (int pass = 0; pass < 2; ++pass) {
      for (const Direction& earlier : basis_) {
        const double overlap = earlier.image.dot(direction.image);
        direction.image -= overlap * earlier.image;
        direction.move -= overlap * earlier.move;
      }
    }
  }

  // Ever longer steps, for as long as their quotients draw closer. Returns the image's error.
  double measure(Direction& direction, double error) const {
    constexpr double kRung = 100.0;
    const double whole =
        std::sqrt(real(terms_.size())) / safe_norm(direction.move.cwiseProduct(lengths_));
    double share = std::cbrt(precision_);
    Vector shorter = quotient(direction.move, share * whole);
    for (double before = kInfinity; share < 0.1;) {
      share *= kRung;
      const Vector longer = quotient(direction.move, share * whole);
      const double apart = safe_norm(longer - shorter);
      if (!(apart < std::exchange(before, apart))) break;
      if (apart < error) {
        direction.image = share < 0.1 ? shorter : longer;
        error = apart;
      }
      shorter = longer;
    }
    return error;
  }

  Vector quotient(const Vector& move, double step) const {
    const auto value_at = [&](double side) {
      Vector x = point_.x;
      x(chosen_) += side * move;
      Vector f(point_.f.size());
      call_(x, f);
      return f;
    };
    return (value_at(step) - value_at(-step)).cwiseQuotient(terms_) / (2.0 * step);
  }

  const Call& call_;
  const Iterate& point_;
  const IndexList& chosen_;
  double precision_;
  Vector terms_, lengths_;
  std::vector<Direction> basis_;
};

}  // namespace sparseroot
