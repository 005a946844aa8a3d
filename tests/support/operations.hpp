// Each operation of a tape with its value and its partial derivatives, written out by hand.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "malaria/core/interval.hpp"
#include "malaria/tape/tape.hpp"
#include "support/model_text.hpp"

namespace support {

/// The last two operands of if_less.
inline constexpr double then_value = 7;
inline constexpr double otherwise_value = -5;

struct ClosedForm {
  malaria::detail::Op op;
  std::string formula;  // in a model file, of a and b
  double (*value)(double a, double b);
  std::pair<double, double> (*partials)(double a, double b);
  malaria::Interval domain{-4, 4};  // of a
  bool (*has_pole)(malaria::Interval a, malaria::Interval b) =
      [](malaria::Interval, malaria::Interval) { return false; };
};

inline std::vector<ClosedForm> closed_forms() {
  using malaria::Interval;
  using malaria::detail::Op;
  using Pair = std::pair<double, double>;
  using D = double;
  return {
      {Op::add, "a + b", [](D a, D b) { return a + b; },
       [](D, D) {
         return Pair{1, 1};
       }},
      {Op::subtract, "a - b", [](D a, D b) { return a - b; },
       [](D, D) {
         return Pair{1, -1};
       }},
      {Op::multiply, "a * b", [](D a, D b) { return a * b; },
       [](D a, D b) {
         return Pair{b, a};
       }},
      {Op::divide,
       "a / b",
       [](D a, D b) { return a / b; },
       [](D a, D b) {
         return Pair{1 / b, -a / (b * b)};
       },
       {-4, 4},
       [](Interval, Interval b) { return b.contains(0); }},
      {Op::negate, "-a", [](D a, D) { return -a; },
       [](D, D) {
         return Pair{-1, 0};
       }},
      {Op::exp, "exp(a)", [](D a, D) { return std::exp(a); },
       [](D a, D) {
         return Pair{std::exp(a), 0};
       }},
      {Op::expm1, "expm1(a)", [](D a, D) { return std::expm1(a); },
       [](D a, D) {
         return Pair{std::exp(a), 0};
       }},
      {Op::log,
       "log(a)",
       [](D a, D) { return std::log(a); },
       [](D a, D) {
         return Pair{1 / a, 0};
       },
       {0, 9}},
      {Op::log1p,
       "log1p(a)",
       [](D a, D) { return std::log1p(a); },
       [](D a, D) {
         return Pair{1 / (1 + a), 0};
       },
       {-1, 4}},
      {Op::sqrt,
       "sqrt(a)",
       [](D a, D) { return std::sqrt(a); },
       [](D a, D) {
         return Pair{0.5 / std::sqrt(a), 0};
       },
       {0, 9}},
      {Op::sin,
       "sin(a)",
       [](D a, D) { return std::sin(a); },
       [](D a, D) {
         return Pair{std::cos(a), 0};
       },
       {-9, 9}},
      {Op::cos,
       "cos(a)",
       [](D a, D) { return std::cos(a); },
       [](D a, D) {
         return Pair{-std::sin(a), 0};
       },
       {-9, 9}},
      {Op::tanh, "tanh(a)", [](D a, D) { return std::tanh(a); },
       [](D a, D) {
         return Pair{std::pow(std::cosh(a), -2), 0};
       }},
      {Op::tan,
       "tan(a)",
       [](D a, D) { return std::sin(a) / std::cos(a); },
       [](D a, D) {
         return Pair{std::pow(std::cos(a), -2), 0};
       },
       {-1.5, 4.5},
       [](Interval a, Interval) { return a.contains(std::acos(0.0)); }},
      {Op::asin,
       "asin(a)",
       [](D a, D) { return std::asin(a); },
       [](D a, D) {
         return Pair{1 / std::cos(std::asin(a)), 0};
       },
       {-1, 1}},
      {Op::acos,
       "acos(a)",
       [](D a, D) { return std::acos(a); },
       [](D a, D) {
         return Pair{-1 / std::sin(std::acos(a)), 0};
       },
       {-1, 1}},
      {Op::atan, "atan(a)", [](D a, D) { return std::atan(a); },
       [](D a, D) {
         return Pair{std::pow(std::cos(std::atan(a)), 2), 0};
       }},
      {Op::sinh, "sinh(a)", [](D a, D) { return std::sinh(a); },
       [](D a, D) {
         return Pair{(std::exp(a) + std::exp(-a)) / 2, 0};
       }},
      {Op::cosh, "cosh(a)", [](D a, D) { return std::cosh(a); },
       [](D a, D) {
         return Pair{(std::exp(a) - std::exp(-a)) / 2, 0};
       }},
      {Op::erf, "erf(a)", [](D a, D) { return std::erf(a); },
       [](D a, D) {
         return Pair{2 * std::exp(-a * a) / std::sqrt(std::acos(-1.0)), 0};
       }},
      {Op::pow,
       "a^b",
       [](D a, D b) { return std::pow(a, b); },
       [](D a, D b) {
         return Pair{b * std::pow(a, b - 1), std::log(a) * std::pow(a, b)};
       },
       {0, 4}},
      {Op::minimum, "min(a, b)", [](D a, D b) { return std::fmin(a, b); },
       [](D a, D b) {
         return a < b ? Pair{1, 0} : Pair{0, 1};
       }},
      {Op::maximum, "max(a, b)", [](D a, D b) { return std::fmax(a, b); },
       [](D a, D b) {
         return a < b ? Pair{0, 1} : Pair{1, 0};
       }},
      {Op::if_less, "if_less(a, b, 7, -5)",
       [](D a, D b) { return a < b ? then_value : otherwise_value; },
       [](D, D) {
         return Pair{0, 0};
       }},
  };
}

/// A model with the state (a, b) that observes the formula as y.
inline malaria::DynamicModel model_observing(const ClosedForm& form) {
  return parsed("auxiliary a = 0\nauxiliary b = 0\nobserve y = " + form.formula + "\n");
}

}  // namespace support
