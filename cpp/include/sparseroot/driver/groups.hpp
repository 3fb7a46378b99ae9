// Methods take a group to be a run of unknowns. A system whose groups are scattered is solved with
// its unknowns in another order.
#pragma once

#include <unordered_map>

#include "sparseroot/core/options.hpp"
#include "sparseroot/systems/arranged.hpp"

namespace sparseroot {

class GroupOrder {
 public:
  // Groups keep the order in which they first appear, and so do their members.
  explicit GroupOrder(const IndexList& labels) : order_(index_range(length(labels))) {
    std::unordered_map<Index, Index> first_seen;
    IndexList keys;
    for (const Index label : labels)
      keys.push_back(first_seen.try_emplace(label, length(keys)).first->second);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](Index a, Index b) { return keys[a] < keys[b]; });
  }

  bool changes_nothing() const { return std::is_sorted(order_.begin(), order_.end()); }

  // `system` must outlive the result.
  ArrangedSystem apply(const System& system) const {
    const std::shared_ptr<const System> borrowed(&system, [](const System* /*unowned*/) {});
    return {borrowed,
            {order_, IndexList(order_.size(), 0), 1, system.structure().complex_unknowns}};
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
    for (Vector* values : {&solution.x, &solution.dual}) {
      if (values->size() > 0) (*values)(order_) = values->head(length(order_)).eval();
    }
    return solution;
  }

 private:
  // Entries past the signal's stay, and so does a single value that stands for all.
  template <class Values>
  void sort(Values& values) const {
    if (length(values) < length(order_)) return;
    const Values given = values;
    for (Index j = 0; j < length(order_); ++j) values[j] = given[order_[j]];
  }

  IndexList order_;
};

}  // namespace sparseroot
