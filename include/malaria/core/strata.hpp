// Strata such as districts, age classes and stages, and helpers for the flows between them.
// docs/large-models.md has a whole example.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "malaria/core/parameters.hpp"
#include "malaria/numerics/matrix.hpp"

namespace malaria {
namespace detail {

/// The most compartments, parameters or strata. A tape this long takes about a gigabyte.
inline constexpr Index size_limit = 1'000'000;

inline void require_count(std::string_view what, double count) {
  if (!(count >= 1 && count <= size_limit)) {
    fail("there would be ", count, " ", what, ", but there must be from 1 to ", size_limit);
  }
}

}  // namespace detail

/// The labels of a set of districts, age classes or stages.
class Strata {
 public:
  /// Strata with these labels. Throws Error unless they all differ.
  Strata(std::vector<std::string> labels) : labels_(std::move(labels)) {
    detail::require_count("strata", static_cast<double>(labels_.size()));
    std::set<std::string_view> seen;
    for (const std::string& label : labels_) {
      if (!seen.insert(label).second) detail::fail("two strata are labelled \"", label, "\"");
    }
  }

  /// Strata that are labelled 1, 2, and so on up to `count`.
  explicit Strata(std::int64_t count) {
    detail::require_count("strata", static_cast<double>(count));
    while (size() < count) labels_.push_back(std::to_string(size() + 1));
  }

  /// The number of strata.
  int size() const { return static_cast<int>(labels_.size()); }
  /// Their labels, in order.
  const std::vector<std::string>& labels() const { return labels_; }

  /// The product of two sets of strata: every pair, labelled "a,b", with the second changing
  /// fastest.
  friend Strata operator*(const Strata& outer, const Strata& inner) {
    detail::require_count("strata", static_cast<double>(outer.size()) * inner.size());
    std::vector<std::string> pairs;
    for (const std::string& a : outer.labels_) {
      for (const std::string& b : inner.labels_) pairs.push_back(detail::text(a, ',', b));
    }
    return {std::move(pairs)};
  }

 private:
  std::vector<std::string> labels_;
};

/// The numbers of one compartment or parameter in each stratum, as a Layout gives them: `x[S[i]]`.
class Family {
 public:
  Family() = default;
  /// `count` numbers from `first`, `stride` apart.
  Family(int first, int count, int stride = 1) : first_(first), count_(count), stride_(stride) {}

  /// The number of members, which is one for each stratum.
  int size() const { return count_; }

  /// The member for one stratum, counted from 0. Throws Error if there is no such stratum.
  template <detail::Position I>
  [[gnu::flatten]] int operator[](I stratum) const {
    const auto i = static_cast<int>(stratum);
    if (static_cast<unsigned>(i) >= static_cast<unsigned>(count_)) [[unlikely]]
      refuse(i);
    return first_ + i * stride_;
  }

  /// A part of the family: `count` members from `first`, `stride` apart, such as one district's
  /// ages in districts * ages.
  Family slice(int first, int count, int stride = 1) const {
    static_cast<void>((*this)[first + (count - 1) * stride]);
    return {(*this)[first], count, stride * stride_};
  }

  /// For the functions that take a list of compartments.
  operator std::vector<int>() const {
    std::vector<int> all;
    all.reserve(static_cast<std::size_t>(count_));
    for (int i = 0; i < count_; ++i) all.push_back((*this)[i]);
    return all;
  }

 private:
  [[noreturn, gnu::cold, gnu::noinline]] void refuse(int i) const {
    detail::fail("there is no stratum ", i, "; they are numbered 0 to ", count_ - 1);
  }

  int first_ = 0;
  int count_ = 0;
  int stride_ = 1;
};

namespace detail {

/// A Family whose members are typed handles.
template <Handle Id>
class FamilyOf : public Family {
 public:
  FamilyOf() = default;
  FamilyOf(const Family& family) : Family(family) {}

  template <Position I>
  [[gnu::flatten]] Id operator[](I stratum) const {
    return static_cast<Id>(Family::operator[](stratum));
  }
  FamilyOf slice(int first, int count, int stride = 1) const {
    return Family::slice(first, count, stride);
  }
};

}  // namespace detail

/// A sparse matrix between strata, such as rates of travel or the fractions of time that residents
/// spend in each place. `read_mixing` reads one from a file.
class Mixing {
 public:
  /// One entry that is not zero.
  struct Link {
    /// The place of the origin among the strata.
    int from = 0;
    /// The place of the destination.
    int to = 0;
    /// The table's entry for that pair.
    double weight = 0;
  };

  /// From a list of entries. Entries for the same pair add up.
  Mixing(Strata strata, std::vector<Link> links)
      : strata_(std::move(strata)), links_(std::move(links)) {
    const Family places(0, size());
    for (const Link& link : links_) {
      const auto label = [&](int i) { return detail::at(strata_.labels(), places[i]); };
      detail::require("mixing",
                      detail::text("the entry from ", label(link.from), " to ", label(link.to)),
                      link.weight, nonnegative);
    }
    std::erase_if(links_, [](const Link& link) { return link.weight == 0; });
  }

  /// From a square matrix with a row for each origin and a column for each destination.
  Mixing(const Strata& strata, const Eigen::MatrixXd& table)
      : Mixing(strata, links_of(table, strata.size())) {}

  /// The number of strata.
  int size() const { return strata_.size(); }
  /// The strata that the rows and columns stand for.
  const Strata& strata() const { return strata_; }
  /// The entries that are not zero.
  const std::vector<Link>& links() const { return links_; }

  /// For each destination, the sum over origins of weight times `amount(origin)`. With fractions of
  /// time as weights, that is the number present there.
  template <std::invocable<int> Amount>
  auto present(const Amount& amount) const {
    return weighted_sums(amount, &Link::from, &Link::to);
  }

  /// For each origin, the sum over destinations of weight times `risk(destination)`. With fractions
  /// of time as weights, that is the risk that its residents meet.
  template <std::invocable<int> Risk>
  auto exposure(const Risk& risk) const {
    return weighted_sums(risk, &Link::to, &Link::from);
  }

 private:
  static std::vector<Link> links_of(const Eigen::MatrixXd& table, int size) {
    if (table.rows() != size || table.cols() != size) {
      detail::fail("mixing: the matrix is ", table.rows(), " by ", table.cols(), ", but there are ",
                   size, " strata");
    }
    std::vector<Link> links;
    for (const detail::Entry& e : detail::entries_of(table)) {
      links.push_back({static_cast<int>(e.row), static_cast<int>(e.column), e.value});
    }
    return links;
  }

  template <class Value>
  auto weighted_sums(const Value& value, int Link::*source, int Link::*target) const {
    using T = std::remove_cvref_t<decltype(value(0))>;
    detail::List<T> values;
    for (int i = 0; i < size(); ++i) values.push_back(value(i));
    detail::List<T> sums(size(), T(0.0));
    for (const Link& link : links_) sums[link.*target] += link.weight * values[link.*source];
    return sums;
  }

  Strata strata_;
  std::vector<Link> links_;
};

/// For use in `flows`: the sum of the state `x` over all strata of one or more families.
template <class Values, std::derived_from<Family>... More>
auto total(const Values& x, const Family& family, const More&... more) {
  std::remove_cvref_t<decltype(x[0])> sum = 0.0;
  for (const Family& one : {family, static_cast<const Family&>(more)...}) {
    for (int i = 0; i < one.size(); ++i) sum += x[one[i]];
  }
  return sum;
}

/// For use in `flows`: declares that each age class passes into the next, on average after its
/// width. `edges` are the classes' lower ages, in the model's unit of time. Nobody ages out of the
/// last class.
template <class Sink, class Values>
void ageing(Sink& flow, const Values& x, const Family& classes, const std::vector<double>& edges) {
  if (std::ssize(edges) != classes.size()) {
    detail::fail("ageing: there are ", edges.size(), " age edges for ", classes.size(), " classes");
  }
  for (int i = 0; i + 1 < classes.size(); ++i) {
    const double width = detail::at(edges, i + 1) - detail::at(edges, i);
    if (!(width > 0)) {
      detail::fail("ageing: the edges must increase, but ", detail::at(edges, i + 1), " follows ",
                   detail::at(edges, i));
    }
    flow.transfer(classes[i], classes[i + 1], (1 / width) * x[classes[i]], "ageing");
  }
}

/// For use in `flows`: declares that people move between `patches`, per head at `rate` times the
/// entries of `routes`.
template <class Sink, class Values, class Rate = double>
void travel(Sink& flow, const Values& x, const Family& patches, const Mixing& routes,
            const Rate& rate = 1.0) {
  if (routes.size() != patches.size()) {
    detail::fail("travel: the routes join ", routes.size(), " strata, but there are ",
                 patches.size());
  }
  for (const Mixing::Link& link : routes.links()) {
    if (link.from == link.to) continue;
    flow.transfer(patches[link.from], patches[link.to], link.weight * rate * x[patches[link.from]],
                  "travel");
  }
}

/// For use in `flows`: declares an Erlang chain, which gives a gamma-distributed stay. Each stage
/// passes into the next, and the last into `exit`, so that the whole takes `mean` on average.
/// `name` names the last flow.
template <class Sink, class Values, class Mean>
void chain(Sink& flow, const Values& x, const Family& stages, detail::CompartmentKey exit,
           const Mean& mean, std::string_view name = {}) {
  const auto rate = static_cast<double>(stages.size()) / mean;
  const int last = stages.size() - 1;
  for (int i = 0; i < last; ++i) flow.transfer(stages[i], stages[i + 1], rate * x[stages[i]]);
  flow.transfer(stages[last], exit.index, rate * x[stages[last]], name);
}

}  // namespace malaria
