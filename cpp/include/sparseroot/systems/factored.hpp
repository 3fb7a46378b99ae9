// f(x) = the sum of (P x) * (Q x) over pairs of linear maps, entry by entry, + B x + c.
#pragma once

#include "sparseroot/core/system.hpp"
#include "sparseroot/linalg/row_scaled_sum.hpp"

namespace sparseroot {

// Each map is a linear system without a constant, and is listed once however often it is used.
struct Factors {
  std::vector<std::shared_ptr<const System>> maps;
  std::vector<std::pair<Index, Index>> pairs;
  std::optional<Index> linear;
  const double* constant = nullptr;  // it must outlive the system
};

class FactoredEvaluator final : public Evaluator {
 public:
  FactoredEvaluator(const Structure& structure, Context& context, const Factors& factors)
      : Evaluator(structure, context),
        factors_(factors),
        images_(factors.maps.size(), Vector::Zero(structure.equations)),
        imaged_(Vector::Zero(structure.unknowns)),
        sum_(context) {
    for (const auto& map : factors.maps) maps_.push_back(map->evaluator(context));
    sum_.terms.resize(maps_.size());
  }

  void residual(VectorIn x, VectorOut f) override {
    take_images(x);
    f = VectorView(factors_.constant, f.size());
    if (factors_.linear) f += images_[*factors_.linear];
    for (const auto& [p, q] : factors_.pairs) f += images_[p].cwiseProduct(images_[q]);
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    take_scales(x);
    Vector part(out.size());
    out.setZero();
    for (Index k = 0; k < length(maps_); ++k) {
      maps_[k]->gradient(x, row, part);
      out += sum_.terms[k].rows[row] * part;
    }
  }

  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    take_scales(x);
    for (Index k = 0; k < length(maps_); ++k)
      sum_.terms[k].jacobian = &maps_[k]->linearize(x, columns);
    return sum_.formed();
  }

  // Columns come a few at a time, so that no map is ever copied whole.
  void curvature(VectorIn f, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    const Index size = products.size();
    const Index step = std::max<Index>(1, kEntriesAtOnce / f.size());
    if (real(size) * real(f.size()) > kMostRead)
      return Evaluator::curvature(f, weights, products, squares);
    std::vector<Matrix> columns(maps_.size());
    const Vector pull = weighted(f, weights);
    Vector second_order(f.size());
    for (Index first = 0; first < size; first += step) {
      const IndexList& chosen = list(first, std::min(step, size - first));
      for (Index k = 0; k < length(maps_); ++k) {
        Jacobian& part = maps_[k]->linearize(imaged_, chosen);
        if (!part.to_dense(columns[k])) columns[k] = ScaledJacobian{&part, {}, {}}.dense_copy();
      }
      for (Index c = 0; c < length(chosen); ++c) {
        second_order.setZero();
        for (const auto& [p, q] : factors_.pairs)
          second_order += columns[p].col(c).cwiseProduct(columns[q].col(c));
        products[first + c] = second_order.dot(pull);
        squares[first + c] = weighted_squares(second_order, weights);
      }
    }
  }

 private:
  static constexpr Index kEntriesAtOnce = 32768;
  static constexpr double kMostRead = 2e8;

  void take_images(VectorIn x) {
    if (x == imaged_) return;
    imaged_.setConstant(kInfinity);  // a product may be interrupted
    for (Index k = 0; k < length(maps_); ++k) maps_[k]->residual(x, images_[k]);
    imaged_ = x;
  }

  // Each map's rows are scaled by the images that it is paired with.
  void take_scales(VectorIn x) {
    take_images(x);
    for (Index k = 0; k < length(maps_); ++k)
      sum_.terms[k].rows.setConstant(structure().equations, factors_.linear == k ? 1.0 : 0.0);
    for (const auto& [p, q] : factors_.pairs) {
      sum_.terms[p].rows += images_[q];
      sum_.terms[q].rows += images_[p];
    }
  }

  const Factors& factors_;
  std::vector<std::unique_ptr<Evaluator>> maps_;
  std::vector<Vector> images_;  // of imaged_
  Vector imaged_;
  RowScaledSum sum_;
};

class FactoredSystem final : public System {
 public:
  explicit FactoredSystem(Factors factors) : factors_(std::move(factors)) {}

  Structure structure() const override {
    const Structure map = factors_.maps.front()->structure();
    return {map.equations, map.unknowns, Kind::kQuadratic};
  }

  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    return std::make_unique<FactoredEvaluator>(structure(), context, factors_);
  }

 private:
  Factors factors_;
};

}  // namespace sparseroot
