// A channel behind any real linear map: f_i(x) depends on (A x)_i alone.
#pragma once

#include <functional>

#include "sparseroot/core/system.hpp"
#include "sparseroot/systems/mixed_rows.hpp"

namespace sparseroot {

class LinkedEvaluator final : public Evaluator {
 public:
  LinkedEvaluator(const Structure& structure, std::unique_ptr<Evaluator> map,
                  std::unique_ptr<Channel> channel)
      : Evaluator(structure, map->context()),
        map_(std::move(map)),
        channel_(std::move(channel)),
        image_(Vector::Zero(structure.equations)),
        imaged_(Vector::Zero(structure.unknowns)),
        change_(structure.equations),
        jacobian_(structure.equations, 1) {
    if (!map_->offers().constant_jacobian) imaged_.setConstant(kInfinity);  // 0 may not give 0
  }

  Channel* channel() override { return channel_.get(); }
  Evaluator* linear_map() override { return map_.get(); }

  void residual(VectorIn x, VectorOut f) override {
    take_image(x);
    respond(f);
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    take_slopes(x);
    map_->gradient(x, row, out);
    out *= jacobian_.mix[row];
  }

  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    take_slopes(x);
    jacobian_.map = &map_->linearize(x, columns);
    return jacobian_;
  }

  Jacobian& screen(VectorIn x) override {
    take_slopes(x);
    jacobian_.map = &map_->screen(x);
    return jacobian_;
  }

  // Only the block's columns are read.
  void advance(VectorIn x, Index /*first*/, VectorIn step, VectorOut f) override {
    jacobian_.map->multiply(step, change_);
    image_ += change_;
    imaged_ = x;
    has_drifted_ = true;
    respond(f);
  }

 private:
  static constexpr double kEntryWork = 30.0;

  void respond(VectorOut f) {
    channel_->residual(image_, f);
    context().spend(kEntryWork * real(f.size()));
  }

  void take_image(VectorIn x) {
    if (x == imaged_ && !std::exchange(has_drifted_, false)) return;
    imaged_.setConstant(kInfinity);  // the product may be interrupted
    map_->residual(x, image_);
    imaged_ = x;
  }

  void take_slopes(VectorIn x) {
    if (x != imaged_) take_image(x);
    channel_->slopes(image_, jacobian_.mix);
    context().spend(kEntryWork * real(image_.size()));
  }

  std::unique_ptr<Evaluator> map_;
  std::unique_ptr<Channel> channel_;
  Vector image_, imaged_;  // image_ = A imaged_
  Vector change_;
  bool has_drifted_ = false;
  MixedRowsJacobian jacobian_;
};

// `map` is the linear system A x, with no constant, or the log probabilities that it gives.
class LinkedSystem final : public System {
 public:
  using MakeChannel = std::function<std::unique_ptr<Channel>(Context&)>;

  LinkedSystem(std::shared_ptr<const System> map, MakeChannel make_channel)
      : map_(std::move(map)), make_channel_(std::move(make_channel)) {}

  Structure structure() const override {
    Structure structure = map_->structure();
    structure.kind = Kind::kLinked;
    return structure;
  }

  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    return std::make_unique<LinkedEvaluator>(structure(), map_->evaluator(context),
                                             make_channel_(context));
  }

 private:
  std::shared_ptr<const System> map_;
  MakeChannel make_channel_;
};

}  // namespace sparseroot
