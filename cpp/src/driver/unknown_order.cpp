#include "driver/unknown_order.hpp"

namespace sparseroot {

UnknownOrder::UnknownOrder(Index size, const Options& options, bool drops_fixed) : size_(size) {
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

ArrangedSystem UnknownOrder::apply(const System& system) const {
  const std::shared_ptr<const System> borrowed(&system, [](const System* /*unowned*/) {});
  return {borrowed,
          {order_, IndexList(order_.size(), 0), 1, system.structure().complex_unknowns, nullptr,
           fixed_}};
}

MethodSettings UnknownOrder::apply(MethodSettings settings) const {
  if (auto* block = std::get_if<ColumnBlockSettings>(&settings)) sort(block->lam);
  if (auto* row = std::get_if<KaczmarzSettings>(&settings)) sort(row->lam);
  return settings;
}

Options UnknownOrder::apply(Options options) const {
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

Solution UnknownOrder::undo(Solution solution) const {
  Vector x = fixes_some() ? fixed_ : solution.x;
  x(order_) = solution.x;
  solution.x = std::move(x);
  if (solution.dual.size() > 0) solution.dual(order_) = solution.dual.head(size_).eval();
  for (Index& j : solution.findings.rivals) j = order_[j];
  for (Record& record : solution.history) record.nonzeros += (fixed_.array() != 0.0).count();
  return solution;
}

}  // namespace sparseroot
