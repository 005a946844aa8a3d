// The random sets of parameter values at which a paper's claims are tested.
#pragma once

#include <map>

#include "malaria/core/detail/system.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria::detail {

/// Draws parameter values with three digits, so that a counterexample can be typed in again.
class ParameterDraws {
 public:
  /// Only the parameters in `free` are drawn. There must be one.
  ParameterDraws(const System& own, Indices free, std::uint64_t seed)
      : own_(own), free_(std::move(free)), random_(seed) {}

  List<double> next() {
    const Way way = static_cast<Way>(count_++ % 6);
    return admissible([&](int tries) {
      const bool is_one = way == Way::one || tries >= most_tries / 2;
      return is_one ? draw(Way::one, {free_[turn_++ % free_.size()]}) : draw(way, free_);
    });
  }

  /// A set in which only one parameter is changed, by turns a little and much.
  List<double> next_with(Index p) {
    return admissible(
        [&](int /*tries*/) { return draw(count_++ % 2 == 0 ? Way::nearby : Way::one, {p}); });
  }

 private:
  enum class Way {
    nearby,  // all of them, by a factor of up to 3
    some,    // half of them, by up to 30
    alike,   // all on one scale, so that a slip in a small term shows
    tied,    // equal values stay equal, as births and deaths may have to
    mixed,   // a quarter of them on that one scale
    one,     // each in turn
  };

  static constexpr int most_tries = 200;

  /// A file need not say that the p in 1 - p is a probability, so values are drawn again if they
  /// turn a flow negative. If all do, the result is the file's own values.
  template <class Draw>
  List<double> admissible(const Draw& draw_one) {
    const Vector few = Vector::Constant(own_.size(), 1e-6);
    const Vector usual = own_.rates(few);
    const double rounding = 1e-14 * largest(usual);
    for (int tries = 0; tries < most_tries; ++tries) {
      List<double> values = draw_one(tries);
      const Vector rates = System(own_.recorded_ptr(), values).rates(few);
      const auto turns = [&](Index k) {
        return usual[k] >= -rounding && rates[k] < std::min(usual[k], 0.0) * 1e3 &&
               !own_.arcs()[k].of_auxiliary;
      };
      if (indices_where(rates.size(), turns).empty()) return values;
    }
    return own_.parameters();
  }

  /// Only whole powers of ten are exact, so a small value is divided by one.
  static double with_three_digits(double value) {
    const double decimals = 2 - std::floor(std::log10(std::abs(value)));
    const double power = std::pow(10.0, std::abs(decimals));
    return decimals > 0 ? std::round(value * power) / power : std::round(value / power) * power;
  }

  List<double> draw(Way way, const Indices& changed) {
    List<double> values = own_.parameters();
    std::map<double, double> drawn_for;
    const double chance = way == Way::some ? 0.5 : (way == Way::mixed ? 0.25 : 1.0);
    for (const Index p : changed) {
      const double own = values[p];
      if (random_.uniform() > chance) continue;
      const Domain domain = own_.model().parameters[p].domain;
      const double factor = std::pow(way == Way::nearby ? 3 : 30, random_.uniform(-1, 1));
      double value =
          (way == Way::alike || way >= Way::mixed || own == 0 ? std::copysign(0.1, own) : own) *
          factor;
      if (domain == probability && value >= 1) value = random_.uniform(0.01, 0.99);
      value = with_three_digits(value);
      if (way == Way::tied) value = drawn_for.try_emplace(own, value).first->second;
      if (admits(domain, value)) values[p] = value;
    }
    return values;
  }

  const System& own_;
  Indices free_;
  Random random_;
  Index count_ = 0;
  Index turn_ = 0;
};

}  // namespace malaria::detail
