// A random model and scenario, in every form that the library takes, with a solution that shares no
// code with it.
#pragma once

#include <array>
#include <numbers>
#include <string>
#include <vector>

#include "malaria/core/dynamic_model.hpp"
#include "malaria/io/model_file.hpp"
#include "malaria/numerics/random.hpp"
#include "malaria/simulation/scenario.hpp"

namespace support {

/// One of the flows from which a random model chooses. -1 is outside.
struct MenuFlow {
  int from;
  int to;
  const char* formula;  // of its rate, which a parameter multiplies
};

/// The first is the counted flow, which every model has. The first `linear_flows` are linear in the
/// compartments, and those after them that enter E are new infections.
inline constexpr std::array<MenuFlow, 14> flow_menu{{
    {1, 2, "E"},
    {0, 1, "S"},
    {2, 3, "I"},
    {3, 0, "R * (1 + cos(t) / 2)"},
    {-1, 0, "size / 10"},
    {0, -1, "S / 4"},
    {2, -1, "I * exp(-t / 9)"},
    {0, 1, "S * I / (S + E + I + R)"},
    {0, 1, "S * (1 - exp(-3 * I / size))"},
    {3, 1, "R * tanh(I / 20)"},
    {2, 0, "I / (1 + I / 15)"},
    {2, 3, "I * (I / size + 0.1)^0.7"},
    {-1, 0, "sqrt(1 + S) * log(1 + R / 9)"},
    {3, -1, "R * R / (2 * size)"},
}};
inline constexpr std::size_t linear_flows = 7;

constexpr bool is_infection(std::size_t k) { return k >= linear_flows && flow_menu.at(k).to == 1; }

/// The formulas of the menu again, as a user writes them in C++.
template <class T>
T menu_rate(std::size_t k, const T& s, const T& e, const T& i, const T& r, const T& size,
            const T& t) {
  switch (k) {
    case 0:
      return e;
    case 1:
      return s;
    case 2:
      return i;
    case 3:
      return r * (1 + cos(t) / 2);
    case 4:
      return size / 10;
    case 5:
      return s / 4;
    case 6:
      return i * exp(-t / 9);
    case 7:
      return s * i / (s + e + i + r);
    case 8:
      return s * (1 - exp(-3 * i / size));
    case 9:
      return r * tanh(i / 20);
    case 10:
      return i / (1 + i / 15);
    case 11:
      return i * pow(i / size + 0.1, 0.7);
    case 12:
      return sqrt(1 + s) * log(1 + r / 9);
    default:
      return r * r / (2 * size);
  }
}

template <class T, class Sink>
void add_menu_flow(Sink& flow, std::size_t k, const T& rate) {
  const MenuFlow& item = flow_menu.at(k);
  if (item.from < 0) return flow.inflow(item.to, rate);
  if (item.to < 0) return flow.outflow(item.from, rate);
  if (is_infection(k)) return flow.infection(item.from, item.to, rate);
  flow.transfer(item.from, item.to, rate, k == 0 ? "case" : "");
}

/// The whole menu as a struct. A model leaves a flow out by giving its parameter the value 0.
template <class T = double>
struct MenuStruct {
  T k0, k1, k2, k3, k4, k5, k6, k7, k8, k9, k10, k11, k12, k13, size, seed;

  static constexpr std::array compartments{
      malaria::Compartment{"S"}, malaria::Compartment{"E", malaria::infected},
      malaria::Compartment{"I", malaria::infected}, malaria::Compartment{"R"}};
  static constexpr auto rate(const char* name, T MenuStruct::*member) {
    return malaria::Parameter{name, member, malaria::nonnegative};
  }
  using Self = MenuStruct;
  static constexpr std::array parameters{
      rate("k0", &Self::k0),    rate("k1", &Self::k1),   rate("k2", &Self::k2),
      rate("k3", &Self::k3),    rate("k4", &Self::k4),   rate("k5", &Self::k5),
      rate("k6", &Self::k6),    rate("k7", &Self::k7),   rate("k8", &Self::k8),
      rate("k9", &Self::k9),    rate("k10", &Self::k10), rate("k11", &Self::k11),
      rate("k12", &Self::k12),  rate("k13", &Self::k13), rate("size", &Self::size),
      rate("seed", &Self::seed)};

  void flows(const auto& x, const T& t, auto& flow) const {
    const auto add = [&](std::size_t k, const T& factor) {
      add_menu_flow<T>(flow, k, factor * menu_rate<T>(k, x[0], x[1], x[2], x[3], size, t));
    };
    [&]<std::size_t... K>(std::index_sequence<K...>) { (add(K, this->*parameters[K].member), ...); }
    (std::make_index_sequence<flow_menu.size()>());
  }
};

inline int below(malaria::detail::Random& random, int count) {
  return static_cast<int>(random.uniform(0, count));
}

/// Some flows of the menu, in a random order.
struct RandomFlows {
  std::vector<std::size_t> chosen{0};
  bool is_linear;

  explicit RandomFlows(malaria::detail::Random& random) : is_linear(random.uniform() < 0.3) {
    for (std::size_t k = 1; k < (is_linear ? linear_flows : flow_menu.size()); ++k) {
      if (random.uniform() < 0.6)
        chosen.insert(chosen.begin() + below(random, static_cast<int>(chosen.size()) + 1), k);
    }
  }

  malaria::DynamicModel as_lambda() const {
    malaria::Layout layout("Random");
    const auto seed = layout.parameter("seed", 1, malaria::nonnegative);
    const auto size = layout.parameter("size", 1, malaria::nonnegative);
    std::vector<malaria::ParameterId> rates;
    rates.reserve(chosen.size());
    for (const std::size_t k : chosen)
      rates.push_back(layout.parameter("k" + std::to_string(k), 0, malaria::nonnegative));
    for (const malaria::Compartment& c : MenuStruct<>::compartments)
      layout.compartment(std::string(c.name), 0, c.role);
    static_cast<void>(seed);  // only the start reads it
    return {layout, [&]<class T>(const auto& x, const auto& p, const T& t, auto& flow) {
              for (std::size_t n = 0; n < chosen.size(); ++n) {
                add_menu_flow<T>(
                    flow, chosen[n],
                    p[rates[n]] * menu_rate<T>(chosen[n], x[0], x[1], x[2], x[3], p[size], t));
              }
            }};
  }

  /// Its start reads two parameters.
  malaria::DynamicModel as_file() const {
    std::string source =
        "parameter size = 60\nparameter seed = 3\ncompartment S = size - seed\ninfected E = 0\n"
        "infected I = seed\ncompartment R = size / 4\n";
    for (const std::size_t k : chosen) {
      const auto end = [](int i) { return i < 0 ? ' ' : std::string_view("SEIR").begin()[i]; };
      source += malaria::detail::text(
          "parameter k", k, " = 0.5\n", is_infection(k) ? "infection " : "",
          end(flow_menu.at(k).from), " -> ", end(flow_menu.at(k).to), " : k", k, " * (",
          flow_menu.at(k).formula, k == 0 ? ") \"case\"\n" : ")\n");
    }
    return malaria::parse_model(source, "random.model");
  }
};

/// Values for the parameters, and up to four effects. Whatever jumps does so on a whole day.
class RandomCase {
 public:
  static constexpr int days = 8;

  std::array<double, flow_menu.size()> rates{};
  double size;
  double seed;

  RandomCase(const RandomFlows& flows, malaria::detail::Random& random)
      : size(4 * (10 + below(random, 30))), seed(1 + below(random, 9)) {
    for (const std::size_t k : flows.chosen) rates.at(k) = random.uniform(0.02, 0.5);
    for (int count = below(random, 5); count > 0; --count) {
      Effect effect{static_cast<Kind>(below(random, 8)),
                    flows.chosen.begin()[below(random, static_cast<int>(flows.chosen.size()))],
                    below(random, 4),
                    below(random, days + 1),
                    2 * below(random, 3),
                    random.uniform(0.1, 0.9)};
      // The counted flow's parameter may become a control, which a scenario may not set.
      if (effect.kind != Kind::set || effect.rate != 0) effects_.push_back(effect);
    }
  }

  static Eigen::Vector4d start_at(double people, double cases) {
    return {people - cases, 0, cases, people / 4};
  }

  /// The model with this case's parameters, under its effects.
  template <class M>
  malaria::Scenario<M> scenario(const M& model) const {
    malaria::Scenario plan{
        malaria::with_parameter(malaria::with_parameter(model, "size", size), "seed", seed)};
    for (std::size_t k = 0; k < rates.size(); ++k) {
      if (rates.at(k) > 0)
        plan.model = malaria::with_parameter(plan.model, name_of(k), rates.at(k));
    }
    for (const Effect& e : effects_) add(plan, e);
    return plan;
  }

  /// A row per day: the four compartments, and the cases so far. It is by the classical
  /// Runge-Kutta method in fixed steps.
  Eigen::MatrixXd solution() const {
    constexpr int steps = 40;
    constexpr double h = 1.0 / steps;
    Eigen::MatrixXd rows(days + 1, 5);
    Point x;
    x << start_at(size, seed), 0;
    for (int day = 0; day <= days; ++day) {
      for (const Effect& e : effects_) jump(e, day, x);
      rows.row(day) = x;
      for (int step = 0; step < steps && day < days; ++step) {
        const double t = day + step * h;
        const Point a = change(x, t, day);
        const Point b = change(x + h / 2 * a, t + h / 2, day);
        const Point c = change(x + h / 2 * b, t + h / 2, day);
        x += h / 6 * (a + 2 * b + 2 * c + change(x + h * c, t + h, day));
      }
    }
    return rows;
  }

 private:
  using Point = Eigen::Matrix<double, 5, 1>;
  enum class Kind { set, season, line, stairs, intervention, move, cases, inflow };

  struct Effect {
    Kind kind;
    std::size_t rate;
    int compartment;
    int day;
    int every;  // 0 for once
    double amount;

    /// The day of the last round up to `today`, or -1.
    int last_round(int today) const {
      return today < day ? -1 : (every == 0 ? day : today - (today - day) % every);
    }
  };

  static std::string name_of(std::size_t k) { return "k" + std::to_string(k); }

  template <class M>
  static void add(malaria::Scenario<M>& plan, const Effect& e) {
    const std::string name = name_of(e.rate);
    const double day = e.day;
    const double every = e.every;
    const std::vector times{day, day + 2};
    switch (e.kind) {
      case Kind::set:
        plan.set(day, name, e.amount);
        break;
      case Kind::season:
        plan.seasonal(name, {e.amount, 5 + every, day});
        break;
      case Kind::line:
        plan.drive(name, {times, {e.amount, 1.5}});
        break;
      case Kind::stairs:
        plan.drive(name, {times, {e.amount, 1.5}, malaria::Interpolation::step, 3});
        break;
      case Kind::intervention:
        plan.intervene(day, name,
                       {.factor = e.amount, .half_life = 2, .duration = 3, .every = every});
        break;
      case Kind::move:
        plan.move(day, e.compartment, (e.compartment + 1) % 4, e.amount, {every});
        break;
      case Kind::cases:
        plan.import_cases(day, e.compartment, std::ceil(9 * e.amount), {every});
        break;
      case Kind::inflow:
        plan.import_rate(day, e.compartment, 3 * e.amount);
        break;
    }
  }

  static void jump(const Effect& e, int day, Point& x) {
    if (e.last_round(day) != day) return;
    if (e.kind == Kind::cases) x[e.compartment] += std::ceil(9 * e.amount);
    if (e.kind != Kind::move) return;
    x[(e.compartment + 1) % 4] += e.amount * x[e.compartment];
    x[e.compartment] *= 1 - e.amount;
  }

  static double factor(const Effect& e, double t, int day) {
    const int round = e.last_round(day);
    if (e.kind == Kind::season)
      return 1 + e.amount * std::cos(2 * std::numbers::pi * (t - e.day) / (5 + e.every));
    if (e.kind == Kind::line)
      return std::lerp(e.amount, 1.5, std::clamp((t - e.day) / 2, 0.0, 1.0));
    if (e.kind == Kind::stairs) return (day - e.day + 30) % 3 == 2 ? 1.5 : e.amount;
    if (e.kind == Kind::intervention && round >= 0 && day < round + 3)
      return 1 + (e.amount - 1) * std::exp2((round - t) / 2);
    return 1;
  }

  Point change(const Point& x, double t, int day) const {
    std::array<double, flow_menu.size()> now = rates;
    Point dxdt = Point::Zero();
    // Of several settings the latest holds, and of those on one day the last given.
    for (int past = 0; past <= day; ++past) {
      for (const Effect& e : effects_) {
        if (e.day == past && e.kind == Kind::set) now.at(e.rate) = e.amount;
        if (e.day == past && e.kind == Kind::inflow) dxdt[e.compartment] = 3 * e.amount;
      }
    }
    for (const Effect& e : effects_) now.at(e.rate) *= factor(e, t, day);
    for (std::size_t k = 0; k < now.size(); ++k) {
      if (now.at(k) == 0) continue;
      const double rate = now.at(k) * menu_rate(k, x[0], x[1], x[2], x[3], size, t);
      if (flow_menu.at(k).from >= 0) dxdt[flow_menu.at(k).from] -= rate;
      if (flow_menu.at(k).to >= 0) dxdt[flow_menu.at(k).to] += rate;
      if (k == 0) dxdt[4] = rate;
    }
    return dxdt;
  }

  std::vector<Effect> effects_;
};

}  // namespace support
