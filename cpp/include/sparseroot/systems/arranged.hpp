// Another system with its unknowns rearranged: reordered so that groups are runs, cut down to the
// real parts or those that can move, or repeated for several signals.
#pragma once

#include <memory>
#include <utility>

#include "sparseroot/core/system.hpp"
#include "sparseroot/linalg/dense_algebra.hpp"

namespace sparseroot {

// Unknown j is unknown places[j] of copy copies[j] of the inner system, whose others are fixed.
// Each inner equation, real or complex, is followed by the same one of the other copies.
struct Arrangement {
  IndexList places;
  IndexList copies;
  Index copy_count = 1;
  bool complex_unknowns = false;
  const double* constant = nullptr;  // added to f; it must outlive the system
  Vector fixed{};                    // the values of those others; empty for 0
};

// The columns of each copy.
inline std::vector<IndexList> by_copy(const IndexList& copies, Index count) {
  std::vector<IndexList> lists(count);
  for (Index c = 0; c < length(copies); ++c) lists[copies[c]].push_back(c);
  return lists;
}

class ArrangedJacobian final : public Jacobian {
 public:
  ArrangedJacobian(Context& context, Index copy_count, Index equation_width)
      : context_(context), copy_count_(copy_count), width_(equation_width) {}

  Jacobian* inner = nullptr;
  IndexList places, copies;        // of each column, among the inner Jacobian's
  std::vector<IndexList> members;  // of each copy

  Index row_of(Index inner_row, Index copy) const {
    if (width_ == 1 || copy_count_ == 1) return inner_row * copy_count_ + copy;
    return (inner_row / 2 * copy_count_ + copy) * 2 + inner_row % 2;
  }

  Index rows() const override { return inner->rows() * copy_count_; }
  Index cols() const override { return length(places); }
  bool is_matrix_free() const override { return inner->is_matrix_free(); }
  bool has_fleeting_columns() const override { return inner->has_fleeting_columns(); }

  void multiply(VectorIn d, VectorOut out) override {
    to_rows(d, out, [&](const Vector& part, VectorOut image) { inner->multiply(part, image); });
  }
  void row_squares(const Vector& weights, VectorOut out) override {
    to_rows(weights.size() > 0 ? weights : Vector::Ones(cols()), out,
            [&](const Vector& part, VectorOut sums) { inner->row_squares(part, sums); });
  }
  void multiply_transposed(VectorIn r, VectorOut out) override {
    to_columns(r, out,
               [&](const Vector& part, VectorOut sums) { inner->multiply_transposed(part, sums); });
  }
  void column_squares(const Vector& weights, VectorOut out) override {
    to_columns(weights, out,
               [&](const Vector& part, VectorOut sums) { inner->column_squares(part, sums); });
  }
  void exact_column_squares(const Vector& weights, VectorOut out) override {
    to_columns(weights, out, [&](const Vector& part, VectorOut sums) {
      inner->exact_column_squares(part, sums);
    });
  }

  bool to_dense(Matrix& out) override {
    constexpr double kMostPadded = 2e7;
    if (copy_count_ > 1 && real(rows()) * real(cols()) > kMostPadded) return false;
    if (!inner->to_dense(dense_)) return false;
    out.setZero(rows(), cols());
    for (Index c = 0; c < cols(); ++c) {
      for (Index i = 0; i < dense_.rows(); ++i) out(row_of(i, copies[c]), c) = dense_(i, places[c]);
    }
    return true;
  }

  const std::vector<const double*>* column_pointers() override {
    const auto* all = copy_count_ == 1 ? inner->column_pointers() : nullptr;
    if (all == nullptr) return nullptr;
    pointers_.clear();
    for (const Index place : places) pointers_.push_back((*all)[place]);
    return &pointers_;
  }

  const SparseMatrix* sparse() override {
    const SparseMatrix* all = inner->sparse();
    if (all == nullptr) return nullptr;
    sparse_.resize(rows(), cols());
    for (Index c = 0; c < cols(); ++c) {
      sparse_.startVec(c);
      for (SparseMatrix::InnerIterator entry(*all, places[c]); entry; ++entry) {
        sparse_.insertBack(row_of(entry.row(), copies[c]), c) = entry.value();
      }
    }
    sparse_.finalize();
    return &sparse_;
  }

  // Copies share no equation, and without weights they share one Gram matrix.
  bool normal_terms(const Vector& weights, VectorIn r, Matrix& gram, VectorOut products) override {
    if (copy_count_ == 1 || inner->column_pointers() == nullptr || !inner->to_dense(dense_))
      return false;
    gram.setZero(cols(), cols());
    Matrix shared;
    for (Index copy = 0; copy < copy_count_; ++copy) {
      if (copy == 0 || weights.size() > 0) {
        Matrix columns = dense_;
        if (weights.size() > 0)
          columns.array().colwise() *= rows_of(weights, copy).array().sqrt().eval();
        shared.setZero(columns.cols(), columns.cols());
        add_gram(context_, columns, 1.0, shared);
      }
      for (const Index b : members[copy]) {
        for (const Index a : members[copy]) {
          if (a >= b)
            gram(a, b) = shared(std::max(places[a], places[b]), std::min(places[a], places[b]));
        }
      }
    }
    multiply_transposed(r, products);
    return true;
  }

 private:
  Vector rows_of(VectorIn values, Index copy) const {
    if (copy_count_ == 1) return values;
    Vector part(values.size() == 0 ? 0 : inner->rows());
    for (Index i = 0; i < part.size(); ++i) part[i] = values[row_of(i, copy)];
    return part;
  }

  template <class Product>
  void to_rows(VectorIn values, VectorOut out, const Product& product) {
    Vector image(copy_count_ == 1 ? 0 : inner->rows());
    for (Index copy = 0; copy < copy_count_; ++copy) {
      if (members[copy].empty() && copy_count_ > 1) {
        for (Index i = 0; i < image.size(); ++i) out[row_of(i, copy)] = 0.0;
        continue;
      }
      Vector part = Vector::Zero(inner->cols());
      for (const Index c : members[copy]) part[places[c]] = values[c];
      if (copy_count_ == 1) return product(part, out);
      product(part, image);
      for (Index i = 0; i < image.size(); ++i) out[row_of(i, copy)] = image[i];
    }
  }

  template <class Product>
  void to_columns(VectorIn values, VectorOut out, const Product& product) {
    Vector sums(inner->cols());
    for (Index copy = 0; copy < copy_count_; ++copy) {
      if (copy == 0 || values.size() > 0) product(rows_of(values, copy), sums);
      for (const Index c : members[copy]) out[c] = sums[places[c]];
    }
  }

  Context& context_;
  Index copy_count_;
  Index width_;
  Matrix dense_;
  SparseMatrix sparse_;
  std::vector<const double*> pointers_;
};

class ArrangedEvaluator final : public WrappingEvaluator {
 public:
  ArrangedEvaluator(const Structure& structure, Evaluator& inner, const Arrangement& arrangement)
      : WrappingEvaluator(structure, inner),
        arrangement_(arrangement),
        width_(structure.complex_equations ? 2 : 1),
        jacobian_(context(), arrangement.copy_count, width_) {}

  ArrangedEvaluator(const Structure& structure, std::unique_ptr<Evaluator> owned,
                    const Arrangement& arrangement)
      : ArrangedEvaluator(structure, *owned, arrangement) {
    owned_ = std::move(owned);
  }

  // Reordering the unknowns leaves magnitudes what they are.
  const Magnitudes* magnitudes() override {
    const Magnitudes* inner = inner_.magnitudes();
    if (inner == nullptr) return nullptr;
    magnitudes_ = {&arranged(*inner->map), inner->amplitudes};
    return &magnitudes_;
  }

  Evaluator* linear_map() override {
    return inner_.linear_map() == nullptr ? nullptr : &arranged(*inner_.linear_map());
  }

  Offers offers() const override {
    Offers offers = inner_.offers();
    offers.cached_blocks = false;
    return offers;
  }

  void residual(VectorIn x, VectorOut f) override {
    Vector part(inner_.structure().equations);
    for (Index copy = 0; copy < arrangement_.copy_count; ++copy) {
      inner_.residual(inner_point(x, copy), part);
      for (Index i = 0; i < part.size(); ++i) f[jacobian_.row_of(i, copy)] = part[i];
    }
    if (arrangement_.constant != nullptr) f += VectorView(arrangement_.constant, f.size());
  }

  void gradient(VectorIn x, Index row, VectorOut out) override {
    const Index copy = row / width_ % arrangement_.copy_count;
    Vector part(inner_.structure().unknowns);
    inner_.gradient(inner_point(x, copy),
                    row / width_ / arrangement_.copy_count * width_ + row % width_, part);
    for (Index j = 0; j < out.size(); ++j)
      out[j] = arrangement_.copies[j] == copy ? part[arrangement_.places[j]] : 0.0;
  }

  // Only a constant Jacobian is ever repeated, so the first copy speaks for all.
  Jacobian& linearize(VectorIn x, const IndexList& columns) override {
    IndexList needed;
    for (const Index j : columns) needed.push_back(arrangement_.places[j]);
    jacobian_.places = needed;
    if (!std::is_sorted(needed.begin(), needed.end())) std::sort(needed.begin(), needed.end());
    needed.erase(std::unique(needed.begin(), needed.end()), needed.end());
    jacobian_.inner = &inner_.linearize(inner_point(x, 0), needed);
    if (arrangement_.copy_count == 1 && needed == jacobian_.places) return *jacobian_.inner;
    for (Index& place : jacobian_.places) place = count_below(needed, place);
    jacobian_.copies.clear();
    for (const Index j : columns) jacobian_.copies.push_back(arrangement_.copies[j]);
    jacobian_.members = by_copy(jacobian_.copies, arrangement_.copy_count);
    return jacobian_;
  }

  Jacobian& screen(VectorIn x) override {
    if (x.size() < inner_.structure().unknowns) return linearize(x, list(0, x.size()));
    jacobian_.inner = &inner_.screen(inner_point(x, 0));
    jacobian_.places = arrangement_.places;
    jacobian_.copies = arrangement_.copies;
    jacobian_.members = members_;
    return jacobian_;
  }

  void curvature(VectorIn f, const Vector& weights, VectorOut products,
                 VectorOut squares) override {
    products.setZero();
    squares.setZero();
    if (arrangement_.copy_count > 1) return;
    Vector all_products(inner_.structure().unknowns);
    Vector all_squares(all_products.size());
    inner_.curvature(f, weights, all_products, all_squares);
    products = all_products(arrangement_.places);
    squares = all_squares(arrangement_.places);
  }

  void confine(const Vector& lower, const Vector& upper) override {
    inner_.confine(inner_point(lower, 0), inner_point(upper, 0));
  }
  double natural_size(Index j) const override {
    return inner_.natural_size(arrangement_.places[j]);
  }

 private:
  Evaluator& arranged(Evaluator& map) {
    Structure shape = map.structure();
    shape.unknowns = structure().unknowns;
    if (!map_) map_ = std::make_unique<ArrangedEvaluator>(shape, map, arrangement_);
    return *map_;
  }

  Vector inner_point(VectorIn x, Index copy) const {
    Vector point = padded(arrangement_.fixed, inner_.structure().unknowns, 0.0);
    for (const Index j : members_[copy]) point[arrangement_.places[j]] = x[j];
    return point;
  }

  std::unique_ptr<Evaluator> owned_;
  std::unique_ptr<Evaluator> map_;
  Magnitudes magnitudes_;
  const Arrangement& arrangement_;
  std::vector<IndexList> members_ = by_copy(arrangement_.copies, arrangement_.copy_count);
  Index width_;
  ArrangedJacobian jacobian_;
};

class ArrangedSystem final : public System {
 public:
  ArrangedSystem(std::shared_ptr<const System> inner, Arrangement arrangement)
      : inner_(std::move(inner)), arrangement_(std::move(arrangement)) {}

  Structure structure() const override {
    Structure structure = inner_->structure();
    structure.equations *= arrangement_.copy_count;
    structure.unknowns = length(arrangement_.places);
    structure.complex_unknowns = arrangement_.complex_unknowns;
    structure.dense = structure.dense && arrangement_.copy_count == 1;
    return structure;
  }

  std::unique_ptr<Evaluator> evaluator(Context& context) const override {
    return std::make_unique<ArrangedEvaluator>(structure(), inner_->evaluator(context),
                                               arrangement_);
  }

 private:
  std::shared_ptr<const System> inner_;
  Arrangement arrangement_;
};

// For `signals` signals at once, stored as the rows of a matrix, and real ones if `real_only`.
inline Arrangement signals_of(const Structure& structure, Index signals, bool real_only) {
  const Index step = structure.complex_unknowns ? 2 : 1;
  Arrangement arrangement;
  arrangement.copy_count = signals;
  arrangement.complex_unknowns = structure.complex_unknowns && !real_only;
  for (Index j = 0; j < structure.unknowns; j += step) {
    for (Index copy = 0; copy < signals; ++copy) {
      for (Index part = 0; part < (real_only ? 1 : step); ++part) {
        arrangement.places.push_back(j + part);
        arrangement.copies.push_back(copy);
      }
    }
  }
  return arrangement;
}

}  // namespace sparseroot
