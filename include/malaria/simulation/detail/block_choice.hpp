// Finds the fast block of a large model: a few compartments that read nothing outside themselves,
// and may need far shorter steps than the rest. Larvae that crowd a shared pool are the usual case.
//
// The strongly connected components of the Jacobian's graph are the parts that feed back on
// themselves. A block is some of them together with all that they read, so nothing that it drives
// can act back on it. A model in which everything is coupled has no block.
#pragma once

#include "malaria/core/detail/system.hpp"
#include "malaria/numerics/graph.hpp"

namespace malaria::detail {

class BlockChoice {
 public:
  explicit BlockChoice(const RecordedModel& recorded)
      : n_(recorded.model->size()), component_of_(n_ + recorded.pattern.shared.size()) {
    const List<Link> links = readings(recorded);
    components_ = Graph(component_of_.size(), links).strong_components();
    reads_ = List<Indices>(components_.size());
    for (Index c = 0; c < components_.size(); ++c) {
      for (const Index node : components_[c]) component_of_[node] = c;
      std::erase_if(components_[c], [&](Index node) { return node >= n_; });
    }
    for (const auto& [reader, read] : links) {
      if (component_of_[reader] != component_of_[read])
        reads_[component_of_[reader]].push_back(component_of_[read]);
    }
    find_layers();
  }

  /// A quick test that is false for most models.
  bool is_possible() const { return smallest_source_ <= n_ / largest_part; }

  /// The compartments of the block for a run from x, or none. It holds those that are fast at x,
  /// and the most upstream ones if they are at most `upstream_share` of all: they cost little, and
  /// may be fast later, as larvae are in the dry season.
  Indices choose(const System& system, const Vector& x, double upstream_share) const {
    List<char> chosen = fast_components(system, x);
    Index size = 0;
    for (const Indices& layer : layers_) {
      for (const Index c : layer) size += components_[c].size();
      if (static_cast<double>(size) > upstream_share * static_cast<double>(n_)) break;
      for (const Index c : layer) chosen[c] = 1;
    }
    return indices_where(n_, [&](Index i) { return chosen[component_of_[i]] != 0; });
  }

 private:
  /// A block holds at most about one compartment in this many, or it would cost as much as it
  /// saves.
  static constexpr Index largest_part = 4;
  /// How many times faster than every other compartment it must be to count as fast.
  static constexpr double least_gap = 4;

  /// A link from each compartment or shared sum to each that its rate of change reads.
  static List<Link> readings(const RecordedModel& recorded) {
    const JacobianPattern& pattern = recorded.pattern;
    const Index flows = recorded.rates.size();
    List<Link> links;
    for (Index row = 0; row + 1 < pattern.first.size(); ++row) {
      const Arc arc =
          row < flows ? recorded.declared[row] : Arc{outside, recorded.model->size() + row - flows};
      for (Index k = pattern.first[row]; k < pattern.first[row + 1]; ++k) {
        for (const Index end : {arc.from, arc.to}) {
          if (end != outside) links.push_back({end, pattern.columns[k]});
        }
      }
    }
    return links;
  }

  /// Sorts the components that something reads into layers, each of which reads only those before
  /// it (Kahn 1962).
  void find_layers() {
    List<Indices> readers(components_.size());
    Indices waiting;
    for (Index c = 0; c < components_.size(); ++c) {
      waiting.push_back(reads_[c].size());
      for (const Index read : reads_[c]) readers[read].push_back(c);
    }
    Indices layer = indices_where(components_.size(),
                                  [&](Index c) { return waiting[c] == 0 && !readers[c].empty(); });
    for (const Index c : layer)
      smallest_source_ = std::min(smallest_source_, components_[c].size());
    while (!layer.empty()) {
      for (const Index c : layers_.emplace_back(std::exchange(layer, {}))) {
        for (const Index reader : readers[c]) {
          if (--waiting[reader] == 0 && !readers[reader].empty()) layer.push_back(reader);
        }
      }
    }
  }

  /// Marks a component and all that it reads. Returns how many compartments that adds.
  Index add_with_upstream(Index component, List<char>& chosen) const {
    Index added = 0;
    for (Indices open{component}; !open.empty();) {
      const Index c = open.back();
      open.pop_back();
      if (std::exchange(chosen[c], char{1}) != 0) continue;
      added += components_[c].size();
      open.insert(open.end(), reads_[c].begin(), reads_[c].end());
    }
    return added;
  }

  /// A component's speed is its largest diagonal entry of the Jacobian. The fastest one that does
  /// not fit in a block sets the steps of the rest, so only those well above it are worth taking
  /// out.
  List<char> fast_components(const System& system, const Vector& x) const {
    Vector diagonal = Vector::Zero(n_);
    const Linearization at = system.differentiate(x);
    for (const Entry& e : at.rate_derivatives) {
      const Arc& arc = system.recorded().declared[e.row];
      if (arc.from == e.column) diagonal[e.column] -= e.value;
      if (arc.to == e.column) diagonal[e.column] += e.value;
    }
    List<double> speeds(components_.size());
    for (Index i = 0; i < n_; ++i)
      speeds[component_of_[i]] = maximum(speeds[component_of_[i]], std::abs(diagonal[i]));
    Indices order = first_indices(components_.size());
    sort_stably(order, [&](Index a, Index b) { return speeds[a] > speeds[b]; });
    List<char> tried(components_.size());
    Index fitting = 0;
    for (Index size = 0; (size += add_with_upstream(order[fitting], tried)) <= n_ / largest_part;)
      ++fitting;
    List<char> chosen(components_.size());
    for (Index k = 0; k < fitting && speeds[order[k]] > least_gap * speeds[order[fitting]]; ++k)
      add_with_upstream(order[k], chosen);
    return chosen;
  }

  Index n_;
  Indices component_of_;  // for each compartment, and then each shared sum
  List<Indices> components_;
  List<Indices> reads_;  // for each component, the others that it reads
  List<Indices> layers_;
  Index smallest_source_ = n_;
};

}  // namespace malaria::detail
