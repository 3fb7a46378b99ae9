// f_i(x) = x' S_i x / 2 + b_i' x + c_i with dense data. The Jacobian is affine in x, so cached
// columns are brought up to date by reading only the unknowns that moved.
#pragma once

#include <optional>
#include <utility>

#include "sparseroot/systems/dense_linear.hpp"
#include "sparseroot/systems/row_cache.hpp"

namespace sparseroot {

class DenseQuadraticEvaluator final : public Evaluator {
 public:
  DenseQuadraticEvaluator(const Structure& structure, Context& context, const Tensor& tensor,
                          const AffinePart& affine)
      : Evaluator(structure, context),
        tensor_(tensor.clone()),
        affine_(affine),
        rows_(structure.equations),
        nonzeros_(structure.unknowns),
        moved_(structure.unknowns),
        linear_part_(context, rows_, structure.unknowns),
        jacobian_(context, rows_, structure.unknowns) {
    if (affine.columns != nullptr) {
      linear_part_.view(affine.columns, structure.unknowns, affine.stride);
    }
  }

  void expect_linearizations(bool on) override {
    keeps_own_columns_ = on;
    if (on) tensor_->expect_search();
  }

  void residual(VectorIn x, VectorOut f) override {
    affine_.set_to_constant(f);
    nonzeros_.assign(x);
    if (keeps_own_columns_) {
      residual_by_columns(f);
      if (is_rough_) lowest_ = std::min(lowest_, safe_norm(f));
      has_tried_ = true;
      return;
    }
    if (affine_.columns != nullptr) linear_part_.add_product(x, f);
    tensor_->add_form(context(), nonzeros_, f);
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    affine_.copy_row(row, out);
    if (!row_cache_) row_cache_.emplace(*tensor_, rows_, x.size());
    row_cache_->add_row(context(), x, row, out);
  }

  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    nonzeros_.assign(x);
    make_room(chosen_, length(columns));
    const bool has_own = own_at_.size() > 0 && own_at_.indices == nonzeros_.indices &&
                         own_at_.values == nonzeros_.values;
    if (has_own) {
      compute_beside_own(columns);
    } else {
      compute(columns, chosen_.leftCols(length(columns)));
      jacobian_.view(chosen_.data(), length(columns), chosen_.rows());
    }
    return jacobian_;
  }

  // Each unknown brought up to date costs an m-by-n slice of the tensor, so small moves wait.
  Jacobian& screen(VectorIn x) override {
    const IndexList& columns = list(0, x.size());
    if (screened_at_.size() == 0) {
      if (affine_.columns != nullptr && x.isZero(0.0)) return linear_part_;
      screened_.resize(padded_rows(), x.size());
      screened_at_.setZero(x.size());
      set_to_linear_part(columns, screened_);
    }
    collect_large_moves(x);
    nonzeros_.assign(x);
    const bool was_rough = is_rough_;
    is_rough_ = is_rough_ && rough_ranking_pays();
    if (moved_.size() > nonzeros_.size() || was_rough != is_rough_) {
      set_to_linear_part(columns, screened_);
      screened_at_.setZero();
      moved_.assign(x);
    }
    if (is_rough_) {
      tensor_->add_rough_columns(context(), moved_, screened_);
    } else {
      tensor_->add_columns(context(), moved_, columns, screened_);
    }
    for (const Index j : moved_.indices) screened_at_[j] = x[j];
    jacobian_.view(screened_.data(), x.size(), screened_.rows());
    return jacobian_;
  }

  void expect_blocks(Index size) override {
    const Index unknowns = structure().unknowns;
    block_size_ = size;
    blocks_.resize(padded_rows(), unknowns);
    blocks_at_.resize(unknowns, ceil_div(unknowns, size));
    updates_left_.assign(blocks_at_.cols(), 0);
  }

  Jacobian& block(VectorIn x, Index first, Index count) override {
    if (block_size_ == 0) return Evaluator::block(x, first, count);
    const Index number = first / block_size_;
    nonzeros_.assign(x);
    if (updates_left_[number] > 0) moved_.assign(x - blocks_at_.col(number));
    if (updates_left_[number] > 0 && moved_.size() < nonzeros_.size()) {
      tensor_->add_columns(context(), moved_, list(first, count), blocks_.middleCols(first, count));
      --updates_left_[number];
    } else {
      compute(list(first, count), blocks_.middleCols(first, count));
      updates_left_[number] = kUpdatesBeforeRefresh;
    }
    blocks_at_.col(number) = x;
    jacobian_.view(blocks_.col(first).data(), count, blocks_.rows());
    return jacobian_;
  }

  // f += J d + d' S d / 2, exactly.
  void advance(VectorIn /*x*/, Index first, VectorIn step, VectorOut f) override {
    jacobian_.add_product(step, f);
    moved_.assign(step, first);
    tensor_->add_form(context(), moved_, f);
  }

  void curvature(VectorIn f, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    const Vector r = weighted(f, weights);
    Vector bend(rows_);
    for (Index j = 0; j < products.size(); ++j) {
      moved_.clear();
      moved_.add(j, 1.0);
      bend.setZero();
      tensor_->add_form(context(), moved_, bend);
      products[j] = bend.dot(r);
      squares[j] = weighted_squares(bend, weights);
    }
  }

 private:
  static constexpr int kUpdatesBeforeRefresh = 32;  // bounds the rounding that updates gather

  Index padded_rows() const { return ceil_div(rows_, 8) * 8; }

  void make_room(Matrix& columns, Index count) const {
    if (columns.cols() >= count && columns.rows() > 0) return;
    columns.resize(padded_rows(), std::min(structure().unknowns, 2 * count + 8));
  }

  // f += (J + B) x / 2, through the Jacobian's columns at nonzeros_, which cost little more than f
  // itself and stay in own_. Every loop splits by rows, so each thread keeps to its own data.
  void residual_by_columns(VectorOut f) {
    if (std::exchange(own_is_lent_, false)) own_.swap(lent_);
    own_at_.clear();
    const Index count = nonzeros_.size();
    make_room(own_, count);
    own_.bottomLeftCorner(own_.rows() - rows_, count).setZero();
    const double work = 4.0 * real(rows_ * count);
    parallel_rows(context(), rows_, work,
                  [&](Index first, Index size) { own_.block(first, 0, size, count).setZero(); });
    tensor_->add_own_columns(context(), nonzeros_, own_.leftCols(count));
    parallel_rows(context(), rows_, work, [&](Index first, Index size) {
      for (Index k = 0; k < count; ++k) {
        auto column = own_.col(k).segment(first, size);
        f.segment(first, size) += 0.5 * nonzeros_.values[k] * column;
        if (affine_.columns == nullptr) continue;
        const VectorView linear(linear_column(nonzeros_.indices[k]).data() + first, size);
        f.segment(first, size) += nonzeros_.values[k] * linear;
        column += linear;
      }
    });
    own_at_ = nonzeros_;
  }

  // Points at the columns that the latest residual left behind, and computes the rest.
  void compute_beside_own(const IndexList& columns) {
    IndexList missing;
    jacobian_.clear();
    for (const Index j : columns) {
      const Index own = count_below(own_at_.indices, j);
      if (own < own_at_.size() && own_at_.indices[own] == j) {
        jacobian_.append(&own_(0, own));
      } else {
        jacobian_.append(&chosen_(0, length(missing)));
        missing.push_back(j);
      }
    }
    own_is_lent_ = true;
    compute(missing, chosen_.leftCols(length(missing)));
  }

  VectorView linear_column(Index j) const { return {affine_.columns + j * affine_.stride, rows_}; }

  // out = the Jacobian's columns at nonzeros_.
  void compute(const IndexList& columns, Eigen::Ref<Matrix> out) {
    set_to_linear_part(columns, out);
    tensor_->add_columns(context(), nonzeros_, columns, out);
  }

  void set_to_linear_part(const IndexList& columns, Eigen::Ref<Matrix> out) {
    parallel_for(context(), length(columns), real(out.size()), [&](Index c) {
      const Index copied = affine_.columns == nullptr ? 0 : rows_;
      if (copied > 0) out.col(c).head(rows_) = linear_column(columns[c]);
      out.col(c).tail(out.rows() - copied).setZero();
    });
  }

  // Rough columns serve for as long as the rankings that they give lower the residual.
  bool rough_ranking_pays() {
    constexpr double kLeastProgress = 0.97;
    constexpr int kMostRankings = 20;
    const double before = std::exchange(lowest_when_ranked_, lowest_);
    const bool stalled = std::exchange(has_tried_, false) && lowest_ > kLeastProgress * before;
    return !stalled && ++rough_rankings_ <= kMostRankings;
  }

  // The moves that leave the rest a small share of x. Sizes are measured by the effect on the
  // Jacobian, so the units of the unknowns do not matter.
  void collect_large_moves(VectorIn x) {
    constexpr double kNeglectedShare = 0.1;
    if (effects_.size() == 0) effects_.setConstant(x.size(), -1.0);
    std::vector<std::pair<double, Index>> moves;
    double total = 0.0;
    for (Index j = 0; j < x.size(); ++j) {
      if (x[j] != 0.0) total += effect(j) * square(x[j]);
      if (x[j] != screened_at_[j])
        moves.emplace_back(effect(j) * square(x[j] - screened_at_[j]), j);
    }
    std::sort(moves.begin(), moves.end());
    moved_.clear();
    double neglected = 0.0;
    for (const auto& [size, j] : moves) {
      neglected += size;
      if (size == 0.0 || neglected > kNeglectedShare * total) moved_.add(j, x[j] - screened_at_[j]);
    }
  }

  // The squared size of unknown j's slice, which goes as the root of its diagonal's.
  double effect(Index j) {
    if (effects_[j] < 0.0) {
      Nonzeros unit(1);
      unit.add(j, 1.0);
      Vector diagonal = Vector::Zero(rows_);
      tensor_->add_form(context(), unit, diagonal);
      effects_[j] = diagonal.norm();
    }
    return effects_[j];
  }

  std::unique_ptr<Tensor> tensor_;
  AffinePart affine_;
  Index rows_;
  Nonzeros nonzeros_, moved_;
  DenseJacobian linear_part_, jacobian_;
  Matrix chosen_;
  bool keeps_own_columns_ = false;
  Matrix own_;   // the Jacobian's columns at own_at_, for its nonzeros
  Matrix lent_;  // the previous own_, which jacobian_ may still point into
  bool own_is_lent_ = false;
  Nonzeros own_at_{0};
  Matrix screened_;
  Vector screened_at_, effects_;
  bool is_rough_ = tensor_->has_rough_columns();
  int rough_rankings_ = 0;
  bool has_tried_ = false;     // a point, since the latest ranking
  double lowest_ = kInfinity;  // of the residual's norms
  double lowest_when_ranked_ = kInfinity;
  std::optional<RowCache> row_cache_;
  Index block_size_ = 0;
  Matrix blocks_, blocks_at_;
  std::vector<int> updates_left_;
};

// The affine data must outlive the system.
class DenseQuadraticSystem final : public System {
 public:
  DenseQuadraticSystem(Index equations, Index unknowns, std::shared_ptr<const Tensor> tensor,
                       const AffinePart& affine)
      : structure_{equations, unknowns, Kind::kQuadratic, true},
        tensor_(std::move(tensor)),
        affine_(affine) {}

  Structure structure() const override { return structure_; }
  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    return std::make_unique<DenseQuadraticEvaluator>(structure_, context, *tensor_, affine_);
  }

 private:
  Structure structure_;
  std::shared_ptr<const Tensor> tensor_;
  AffinePart affine_;
};

}  // namespace sparseroot
