// f(x) = |A x|^2 - y on top of any linear map A. Its surrogate is the amplitude |A x| - sqrt(y).
#pragma once

#include <utility>

#include "sparseroot/systems/dense_linear.hpp"
#include "sparseroot/systems/mixed_rows.hpp"

namespace sparseroot {

class PhaseRetrievalEvaluator final : public Evaluator {
 public:
  PhaseRetrievalEvaluator(const Structure& structure, Context& context, const System& map,
                          const double* intensities)
      : Evaluator(structure, context),
        map_(map.evaluator(context)),
        width_(map.structure().complex_equations ? 2 : 1),
        intensities_(intensities, structure.equations),
        amplitudes_(intensities_.cwiseMax(0.0).cwiseSqrt()),
        image_(Vector::Zero(width_ * structure.equations)),
        imaged_(Vector::Zero(structure.unknowns)),
        row_(structure.unknowns),
        jacobian_(structure.equations, width_) {}

  const Magnitudes* magnitudes() override {
    if (magnitudes_.map != nullptr) return &magnitudes_;
    copy_small_operator();
    magnitudes_.map = map_.get();
    return &magnitudes_;
  }

  void residual(VectorIn x, VectorOut f) override {
    take_image(x);
    for (Index i = 0; i < f.size(); ++i) {
      f[i] = surrogate_ ? std::sqrt(intensity(i)) - amplitudes_[i] : intensity(i) - intensities_[i];
    }
    // The phase searches keep fields of their own, and this one is twice the size of the data.
    constexpr Index kLargestKept = 100'000;
    if (magnitudes_.map != nullptr && image_.size() > kLargestKept && !map_->structure().dense) {
      image_.resize(0);
      imaged_.setConstant(kInfinity);
    }
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    set_mix(x);
    out.setZero();
    for (Index r = row * width_; r < (row + 1) * width_; ++r) {
      map_->gradient(x, r, row_);
      out += jacobian_.mix[r] * row_;
    }
  }

  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    set_mix(x);
    jacobian_.map = &map_->linearize(x, columns);
    return jacobian_;
  }

  // Ranks unknowns by the mean intensity under their squared column, as spectral starts do.
  void curvature(VectorIn /*f*/, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    Vector plain(width_ * intensities_.size());
    Vector lit(plain.size());
    for (Index r = 0; r < plain.size(); ++r) {
      plain[r] = weights.size() > 0 ? weights[r / width_] : 1.0;
      lit[r] = -plain[r] * plain[r] * intensities_[r / width_];
    }
    Jacobian& columns = map_->screen(Vector::Zero(imaged_.size()));
    if (weights.size() == 0 && columns.column_pointers() != nullptr) {
      columns.correlate(plain, weights, products, squares);  // a matrix remembers these squares
    } else {
      columns.exact_column_squares(plain, squares);
    }
    columns.exact_column_squares(lit, products);
    squares = squares.cwiseAbs2() * (3.0 / real(intensities_.size()));
  }

  bool use_surrogate(bool on) override {
    surrogate_ = on;
    return true;
  }

 private:
  // A search takes thousands of products, and a small matrix is quicker than any call.
  void copy_small_operator() {
    constexpr double kMostEntries = 131072;
    Structure shape = map_->structure();
    if (shape.dense || real(shape.equations) * real(shape.unknowns) > kMostEntries) return;
    Jacobian& columns = map_->screen(Vector::Zero(shape.unknowns));
    if (columns.sparse() != nullptr || !columns.to_dense(copied_)) return;
    shape.dense = true;
    original_ =
        std::exchange(map_, std::make_unique<DenseLinearEvaluator>(
                                shape, context(), AffinePart{copied_.data(), shape.equations}));
  }

  double intensity(Index i) const {
    return width_ == 1 ? square(image_[i]) : image_.segment<2>(2 * i).squaredNorm();
  }

  void take_image(VectorIn x) {
    if (x == imaged_) return;
    imaged_.setConstant(kInfinity);  // the product may be interrupted
    image_.resize(width_ * intensities_.size());
    map_->residual(x, image_);
    imaged_ = x;
  }

  void set_mix(VectorIn x) {
    take_image(x);
    jacobian_.mix = 2.0 * image_;
    jacobian_.has_unit_mix = surrogate_;
    if (!surrogate_) return;
    for (Index i = 0; i < intensities_.size(); ++i) {
      auto phase = jacobian_.mix.segment(i * width_, width_);
      if (intensity(i) > 0.0) {
        phase /= 2.0 * std::sqrt(intensity(i));
      } else {
        phase[0] = 1.0;
      }
    }
  }

  std::unique_ptr<Evaluator> map_, original_;
  Matrix copied_;
  Index width_;
  VectorView intensities_;
  Vector amplitudes_;
  Vector image_, imaged_;  // image_ = A imaged_
  Vector row_;
  MixedRowsJacobian jacobian_;
  Magnitudes magnitudes_{nullptr, &amplitudes_};
  bool surrogate_ = false;
};

// `map` is the linear system A x, with no constant. The intensities must outlive the system.
class PhaseRetrievalSystem final : public System {
 public:
  PhaseRetrievalSystem(std::shared_ptr<const System> map, const double* intensities)
      : map_(std::move(map)), intensities_(intensities) {}

  Structure structure() const override {
    Structure structure = map_->structure();
    if (structure.complex_equations) structure.equations /= 2;
    structure.complex_equations = false;
    structure.kind = Kind::kPhaseRetrieval;
    return structure;
  }

  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    return std::make_unique<PhaseRetrievalEvaluator>(structure(), context, *map_, intensities_);
  }

 private:
  std::shared_ptr<const System> map_;
  const double* intensities_;
};

}  // namespace sparseroot
