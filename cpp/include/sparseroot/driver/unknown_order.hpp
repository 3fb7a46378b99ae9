// Methods take a group to be a run of unknowns, and the default takes every unknown to have room to
// move. A system is solved with scattered groups gathered, and with fixed unknowns left out.
#pragma once

#include <unordered_map>

#include "sparseroot/core/options.hpp"
#include "sparseroot/systems/arranged.hpp"

namespace sparseroot {

class UnknownOrder {
 public:
  // Groups keep the order in which they first appear, and so do their members.
  UnknownOrder(Index size, const Options& options, bool drops_fixed) : size_(size) {
    const bool has_bounds = options.lower.size() == size && options.upper.size() == size;
    if (!has_bounds && options.groups.empty()) return;
    for (Index j = 0; j < size; ++j) {
      if (!(drops_fixed && has_bounds && options.lower[j] == options.upper[j])) order_.push_back(j);
    }
    if (order_.empty()) order_ = index_range(size);
    if (length(order_) < size) {
      fixed_ = options.lower;
      fixed_(order_).setZero();
    }
    std::unordered_map<Index, Index> first_seen;
    IndexList keys;
    for (const Index label : options.groups)
      keys.push_back(first_seen.try_emplace(label, length(keys)).first->second);
    if (keys.empty()) return;
    std::stable_sort(order_.begin(), order_.end(),
                     [&](Index a, Index b) { return keys[a] < keys[b]; });
  }

  bool fixes_some() const { return fixed_.size() > 0; }
  bool changes_nothing() const {
    return !fixes_some() && std::is_sorted(order_.begin(), order_.end());
  }

  // `system` must outlive the result.
  ArrangedSystem apply(const System& system) const {
    const std::shared_ptr<const System> borrowed(&system, [](const System* /*unowned*/) {});
    return {borrowed,
            {order_, IndexList(order_.size(), 0), 1, system.structure().complex_unknowns, nullptr,
             fixed_}};
  }

  MethodSettings apply(MethodSettings settings) const {
    if (auto* block = std::get_if<ColumnBlockSettings>(&settings)) sort(block->lam);
    if (auto* row = std::get_if<KaczmarzSettings>(&settings)) sort(row->lam);
    return settings;
  }

  Options apply(Options options) const {
    for (Vector* values :
         {&options.x0, &options.dual0, &options.lower, &options.upper, &options.step_scale})
      sort(*values);
    sort(options.free);
    sort(options.groups);
    if (options.callback) {
      options.callback = [this, callback = options.callback](const Solution& solution) {
        return callback(undo(solution));
      };
    }
    return options;
  }

  Solution undo(Solution solution) const {
    Vector x = fixes_some() ? fixed_ : solution.x;
    x(order_) = solution.x;
    solution.x = std::move(x);
    if (solution.dual.size() > 0) solution.dual(order_) = solution.dual.head(size_).eval();
    for (Index& j : solution.findings.rivals) j = order_[j];
    for (Record& record : solution.history) record.nonzeros += (fixed_.array() != 0.0).count();
    return solution;
  }

 private:
  // Entries past the signal's stay, and so does a single value that stands for all.
  template <class Values>
  void sort(Values& values) const {
    if (length(values) < size_) return;
    const Values given = values;
    if (fixes_some()) values.resize(length(order_));
    for (Index j = 0; j < length(order_); ++j) values[j] = given[order_[j]];
  }

  Index size_;
  IndexList order_;
  Vector fixed_;  // their values, and 0 for the others
};

}  // namespace sparseroot
