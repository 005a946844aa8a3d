// Stable rewriting: a pass that replaces formulas which lose their digits in floating point by
// equivalent ones which do not.
//
// Papers print forms such as 1 - exp(-h), which is 0 in floating point once h is below 1e-16, and h
// / (exp(h / r) - 1), which is 0/0 at h = 0. R0 and stability are computed at exactly h = 0. The
// first becomes -expm1(-h), and in the second h is cancelled against a series.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <unordered_map>

#include "malaria/tape/tape.hpp"

namespace malaria::detail {

/// Common subexpression elimination: a tape on which equal operations are one node.
class CseTape {
 public:
  Tape nodes;

  Index add(const Node& node) {
    if (node.op != Op::input) {
      const auto [known, is_new] = places_.try_emplace(node, nodes.size());
      if (!is_new) return known->second;
    }
    nodes.push_back(node);
    return nodes.size() - 1;
  }

 private:
  struct Hash {
    std::size_t operator()(const Node& node) const {
      auto hash = std::bit_cast<std::uint64_t>(node.constant) + static_cast<std::uint64_t>(node.op);
      for (const Index i : node.operands)
        hash = hash * 0x100000001b3U + static_cast<std::uint64_t>(i);
      return static_cast<std::size_t>(hash);
    }
  };
  struct Same {
    bool operator()(const Node& a, const Node& b) const {
      return a.op == b.op && a.operands.items == b.operands.items &&
             std::bit_cast<std::uint64_t>(a.constant) == std::bit_cast<std::uint64_t>(b.constant);
    }
  };

  std::unordered_map<Node, Index, Hash, Same> places_;
};

class StableRewriter {
 public:
  /// The new place of each old node.
  Indices place;
  /// The new nodes that replace a difference from 1, and those that replace a quotient with a
  /// limit.
  Indices differences;
  Indices limits;

  explicit StableRewriter(const Tape& old) {
    for (Node node : old) {
      if (node.is_operation()) {
        for (Index& operand : node.operands.items) operand = place[operand];
      }
      place.push_back(rewrite(tape_.add(node)));
    }
  }

  Tape& tape() { return tape_.nodes; }

 private:
  /// Limits on the search through nested products, whose expansion can be exponential in the
  /// tape's length.
  static constexpr int max_depth = 6;
  static constexpr Index max_factors = 32;
  static constexpr Index max_levels = 2;
  /// Below this the series of u / expm1(u) is exact to rounding. Above it, so is the derivative of
  /// the plain quotient.
  static constexpr double series_reach = 0.1;

  Node at(Index i) const { return tape_.nodes[i]; }
  bool is(Index i, double value) const {
    return at(i).op == Op::constant && at(i).constant == value;
  }
  Index number(double value) { return tape_.add({Op::constant, {}, value}); }
  Index make(Op op, Index a, Index b) { return tape_.add({op, {{a, b, a, a}}, 0.0}); }
  Index make(Op op, Index a) { return make(op, a, a); }
  Index size_of(Index a) { return make(Op::maximum, a, make(Op::negate, a)); }
  Index if_below(Index a, double bound, Index then, Index otherwise) {
    return tape_.add({Op::if_less, {{a, number(bound), then, otherwise}}, 0.0});
  }

  Index rewrite(Index i) {
    const Op op = at(i).op;
    const bool is_product = op == Op::multiply || op == Op::divide;
    const std::optional<Index> better = is_product ? cancelled(i) : without_cancellation(i);
    if (better) (is_product ? limits : differences).push_back(*better);
    return better.value_or(i);
  }

  std::optional<Index> without_cancellation(Index i) {
    const Index a = at(i).operands[0];
    const Index b = at(i).operands[1];
    const Op op = at(i).op;
    if (op == Op::subtract) {
      if (const auto found = difference(a, b)) return found;
      if (const auto found = difference(b, a)) return make(Op::negate, *found);
    } else if (op == Op::add) {
      for (const auto& [one, other] : {std::pair{a, b}, {b, a}}) {
        if (is(one, -1)) return difference(other, number(1));
        if (!is(one, 1) || at(other).op != Op::negate) continue;
        if (const auto found = difference(at(other).operands[0], one))
          return make(Op::negate, *found);
      }
    } else if (op == Op::log) {
      if (const auto near_zero = plain_excess(a)) return make(Op::log1p, *near_zero);
    }
    return std::nullopt;
  }

  /// A stable form of a - b, if a is b times something that can be near 1.
  std::optional<Index> difference(Index a, Index b) {
    if (is(b, 1)) return guarded_excess(a);
    if (at(a).op != Op::multiply) return std::nullopt;
    for (const Index side : {0, 1}) {
      if (at(a).operands[side] != b) continue;
      if (const auto found = guarded_excess(at(a).operands[1 - side]))
        return make(Op::multiply, b, *found);
    }
    return std::nullopt;
  }

  /// A stable form of node i minus 1. Far from 1 it falls back on the plain difference, which is
  /// accurate there, while the stable form may be undefined.
  std::optional<Index> guarded_excess(Index i) {
    if (plain_excess(i)) return std::nullopt;  // 1 - (1 - u) is not worth a slower run
    const std::optional<Index> found = excess(i, max_depth);
    if (!found || at(i).op == Op::exp) return found;
    const Index plain = make(Op::subtract, i, number(1));
    const Index guarded = if_below(size_of(plain), 0.5, *found, plain);
    near_zero_[guarded] = *found;
    return guarded;
  }

  std::optional<Index> plain_excess(Index i) {
    const Index a = at(i).operands[0];
    const Index b = at(i).operands[1];
    if (at(i).op == Op::add && (is(a, 1) || is(b, 1))) return is(a, 1) ? b : a;
    if (at(i).op == Op::subtract && is(a, 1)) return make(Op::negate, b);
    return std::nullopt;
  }

  /// Node i minus 1, if its form shows how to get that without a subtraction.
  std::optional<Index> excess(Index i, int depth) {
    if (const auto found = plain_excess(i); found || depth == 0) return found;
    const Op op = at(i).op;
    const Index a = at(i).operands[0];
    const Index b = at(i).operands[1];
    if (op == Op::exp) return make(Op::expm1, a);
    if (op == Op::divide) {
      if (const auto found = is(a, 1) ? excess(b, depth - 1) : other_summand(b, a)) {
        return make(Op::negate, make(Op::divide, *found, b));
      }
    }
    if (op != Op::pow && op != Op::sqrt && op != Op::multiply) return std::nullopt;
    const std::optional<Index> first = excess(a, depth - 1);
    if (op == Op::pow) {
      const Index logarithm = first ? make(Op::log1p, *first) : make(Op::log, a);
      if (!first && at(b).op == Op::constant) return std::nullopt;  // the base may be negative
      const Index near_zero = make(Op::expm1, make(Op::multiply, b, logarithm));
      const Index plain = make(Op::subtract, i, number(1));
      const Index guarded = tape_.add({Op::if_less, {{number(0), a, near_zero, plain}}, 0.0});
      near_zero_[guarded] = near_zero;
      return guarded;
    }
    if (!first) return std::nullopt;
    if (op == Op::sqrt) return make(Op::divide, *first, make(Op::add, i, number(1)));
    const std::optional<Index> second = excess(b, depth - 1);
    if (!second) return std::nullopt;
    return make(Op::add, *first, make(Op::multiply, a, *second));
  }

  std::optional<Index> other_summand(Index sum, Index summand) const {
    const Node node = at(sum);
    if (node.op != Op::add || (node.operands[0] != summand && node.operands[1] != summand)) {
      return std::nullopt;
    }
    return node.operands[node.operands[0] == summand ? 1 : 0];
  }

  struct Factor {
    Index node;
    bool divides;
  };

  /// Lists the factors of node i. If `arguments` is given, expm1(u) and log1p(u) are written as u
  /// times a series, nested up to `levels` deep, and each such u is added to `arguments`.
  void add_factors(Index i, bool divides, List<Factor>& factors, Indices* arguments,
                   int levels = 0) {
    const Node node = at(i);
    const Index a = node.operands[0];
    if (factors.size() > max_factors || ++visits_ > 8 * max_factors)
      return factors.push_back({i, divides});
    if (node.op == Op::multiply || node.op == Op::divide) {
      add_factors(a, divides, factors, arguments, levels);
      add_factors(node.operands[1], divides != (node.op == Op::divide), factors, arguments, levels);
    } else if (node.op == Op::negate) {
      factors.push_back({number(-1), false});
      add_factors(a, divides, factors, arguments, levels);
    } else if (arguments != nullptr && near_zero_.contains(i)) {
      arguments->push_back(i);
      add_factors(near_zero_[i], divides, factors, arguments, levels);
    } else if (arguments != nullptr && (node.op == Op::expm1 || node.op == Op::log1p)) {
      const bool inverse = node.op == Op::expm1;
      arguments->push_back(inverse ? a : i);
      factors.push_back({bernoulli_series(arguments->back()), divides != inverse});
      add_factors(a, divides, factors, levels > 1 ? arguments : nullptr, levels - 1);
    } else {
      factors.push_back({i, divides});
    }
  }

  /// The series of u / expm1(u) for small u, whose coefficients are the Bernoulli numbers.
  Index bernoulli_series(Index u) {
    const Index square = make(Op::multiply, u, u);
    Index sum = number(-1.0 / 1209600);
    for (const double coefficient : {1.0 / 30240, -1.0 / 720, 1.0 / 12, 1.0}) {
      sum = make(Op::add, make(Op::multiply, sum, square), number(coefficient));
    }
    return make(Op::subtract, sum, make(Op::multiply, number(0.5), u));
  }

  /// Product i without its removable singularity: a factor that can vanish is cancelled against the
  /// same factor in the denominator.
  std::optional<Index> cancelled(Index i) {
    if (!may_vanish(i)) return std::nullopt;
    List<Factor> factors;
    visits_ = 0;
    add_factors(i, false, factors, nullptr);
    for (Index attempt = 0; attempt < max_levels * factors.size(); ++attempt) {
      const Index k = attempt % factors.size();
      List<Factor> parts;
      Indices arguments;
      visits_ = 0;
      add_factors(factors[k].node, factors[k].divides, parts, &arguments,
                  1 + static_cast<int>(attempt / factors.size()));
      if (arguments.empty()) continue;
      List<Factor> rest = factors;
      rest.erase(rest.begin() + k);
      if (!cancel(parts, factors[k].divides, rest)) continue;
      Index product = number(1);
      for (const Factor& f : rest)
        product = make(f.divides ? Op::divide : Op::multiply, product, f.node);
      Index size = number(0);
      for (const Index u : arguments) size = make(Op::maximum, size, size_of(u));
      return if_below(size, series_reach, product, i);
    }
    return std::nullopt;
  }

  /// Moves `parts` into `rest`. Returns true if a part on the side given by `divides` cancelled
  /// against a factor on the other side.
  bool cancel(const List<Factor>& parts, bool divides, List<Factor>& rest) const {
    bool any = false;
    List<Factor> kept;
    for (const Factor& part : parts) {
      const auto inverse = std::find_if(rest.begin(), rest.end(), [&](const Factor& other) {
        return other.node == part.node && other.divides != part.divides;
      });
      if (inverse == rest.end() || part.divides != divides || !can_be_zero(part.node)) {
        kept.push_back(part);
      } else {
        rest.erase(inverse);
        any = true;
      }
    }
    rest.insert(rest.end(), kept.begin(), kept.end());
    return any;
  }

  bool can_be_zero(Index i) const { return at(i).op != Op::constant && at(i).op != Op::exp; }

  /// Whether node i is a product with expm1 or log1p among its factors.
  bool may_vanish(Index i) {
    for (Index k = vanishes_.size(); k <= i; ++k) {
      const Node node = at(k);
      const bool is_product =
          node.op == Op::multiply || node.op == Op::divide || node.op == Op::negate;
      const bool inherited =
          is_product && (vanishes_[node.operands[0]] != 0 || vanishes_[node.operands[1]] != 0);
      vanishes_.push_back(
          inherited || node.op == Op::expm1 || node.op == Op::log1p || near_zero_.contains(k) ? 1
                                                                                              : 0);
    }
    return vanishes_[i] != 0;
  }

  CseTape tape_;
  std::unordered_map<Index, Index> near_zero_;  // for each guarded node, its stable form near 0
  List<char> vanishes_;
  Index visits_ = 0;
};

}  // namespace malaria::detail
