// Reachability and connected components of a directed graph, in time linear in its edges.
#pragma once

#include <algorithm>
#include <utility>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

struct Link {
  Index from;
  Index to;
};

class Graph {
 public:
  Graph(Index size, const List<Link>& links) : first_(size + 2), targets_(links.size()) {
    for (const Link& link : links) ++first_[link.from + 2];
    for (Index i = 2; i < first_.size(); ++i) first_[i] += first_[i - 1];
    for (const Link& link : links) targets_[first_[link.from + 1]++] = link.to;
  }

  /// For each node, whether a path leads to it from one of the nodes in `open`.
  List<char> reached_from(Indices open) const {
    List<char> reached(size());
    for (const Index node : open) reached[node] = 1;
    while (!open.empty()) {
      const Index node = open.back();
      open.pop_back();
      for (Index k = first_[node]; k < first_[node + 1]; ++k) {
        if (std::exchange(reached[targets_[k]], char{1}) == 0) open.push_back(targets_[k]);
      }
    }
    return reached;
  }

  /// The strongly connected components (Tarjan 1972), sorted. The eigenvalues of a matrix with this
  /// pattern are those of its diagonal blocks on these components.
  List<Indices> strong_components() const {
    List<Indices> components = strong_components_in_order();
    std::sort(components.begin(), components.end());
    return components;
  }

  /// The same, with each component after all that its links lead to.
  List<Indices> strong_components_in_order() const {
    const Index finished = size();
    Indices order(size(), -1);
    Indices low(size());
    Indices next = first_;
    Indices path;
    Indices open;
    Index visited = 0;
    List<Indices> components;
    const auto visit = [&](Index node) {
      order[node] = low[node] = visited++;
      path.push_back(node);
      open.push_back(node);
    };
    for (Index root = 0; root < size(); ++root) {
      if (order[root] < 0) visit(root);
      while (!path.empty()) {
        const Index node = path.back();
        if (next[node] < first_[node + 1]) {
          const Index target = targets_[next[node]];
          if (order[target] < 0) {
            visit(target);
          } else {
            low[node] = std::min(low[node], low[target]);
            ++next[node];
          }
          continue;
        }
        path.pop_back();
        if (low[node] != order[node]) continue;
        Indices& members = components.emplace_back();
        for (; low[node] != finished; open.pop_back()) {
          members.push_back(open.back());
          low[open.back()] = finished;
        }
        std::sort(members.begin(), members.end());
      }
    }
    return components;
  }

 private:
  Index size() const { return first_.size() - 2; }

  Indices first_;
  Indices targets_;
};

/// The strongly connected components of a dense pattern, given as `linked(to, from)`.
template <class Linked>
List<Indices> strong_components(Index n, const Linked& linked) {
  List<Link> links;
  for (Index i = 0; i < n * n; ++i) {
    if (linked(i / n, i % n)) links.push_back({i % n, i / n});
  }
  return Graph(n, links).strong_components();
}

/// The connected components, ignoring the direction of the links.
inline List<Indices> connected_parts(Index size, List<Link> links) {
  for (Index k = links.size() - 1; k >= 0; --k) links.push_back({links[k].to, links[k].from});
  return Graph(size, links).strong_components();
}

}  // namespace malaria::detail
