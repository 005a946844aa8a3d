// Lanes: a scalar type that holds one value for each of several ensemble members, in one SIMD
// register. A model's `flows` runs on it unchanged, and so computes that many members at once.
#pragma once

#include "malaria/numerics/containers.hpp"
#include "malaria/numerics/scalar.hpp"
#include "malaria/simd/instructions.hpp"
#include "malaria/simd/lane_math.hpp"

namespace malaria::detail {

inline constexpr Index max_lanes = 32;

/// One value per lane, in memory that every instruction set can load.
template <Index Count>
struct alignas(64) RowOf : Array<double, Count> {};
using LaneRow = RowOf<max_lanes>;

/// One vector of a row in memory, which can be assigned to as if it were a variable.
template <class L>
struct LaneReference {
  double& first;

  [[gnu::flatten]] LaneReference& operator=(const L& value) {
    value.store(first);
    return *this;
  }
  [[gnu::flatten]] LaneReference& operator*=(const L& factor) {
    return *this = L::load(first) * factor;
  }
};

/// A Program's registers, each a row of several vectors.
template <class L, Index Count>
struct LaneMemory {
  static constexpr Index parts = Count / L::width;
  RowOf<Count>* rows;

  [[gnu::flatten]] L get(Index at, Index part) const { return L::load(rows[at][part * L::width]); }
  [[gnu::flatten]] void put(Index at, Index part, const L& value) const {
    value.store(rows[at][part * L::width]);
  }
};

#if defined(__GNUC__)

template <class Isa>
struct Lanes {
  static constexpr bool is_model_scalar = true;
  template <std::same_as<double> D>
  operator D() const {
    return refuse_conversion<D>();
  }

  using Doubles = typename Isa::Doubles;
  using Bits = typename Isa::Bits;
  static constexpr Index width = Isa::width;

  alignas(sizeof(Doubles)) Doubles values;

  Lanes() = default;
  ~Lanes() = default;
  template <Arithmetic A>
  [[gnu::flatten]] Lanes(A constant) {
    Isa::fill(values, static_cast<double>(constant));
  }
  explicit Lanes(const Doubles& vector) : values(vector) {}

  // The copy is not trivial, so that every target passes Lanes in memory and their ABIs agree.
  Lanes(const Lanes& other) : values(other.values) {}
  Lanes& operator=(const Lanes& other) {
    values = other.values;
    return *this;
  }

  [[gnu::flatten]] static Lanes load(const double& first) {
    Lanes result;
    Isa::load(result.values, &first);
    return result;
  }
  [[gnu::flatten]] void store(double& first) const { Isa::store(&first, values); }

  /// Stops the compiler from loading `object` ahead of time, only to spill it again.
  static void keep_in_memory(const auto& object) {
    __asm__ volatile("" : : "r"(&object) : "memory");
  }

  [[gnu::flatten]] friend Lanes operator-(const Lanes& a) { return Lanes(-a.values); }
  [[gnu::flatten]] friend Lanes operator+(const Lanes& a, const Lanes& b) {
#if defined(__clang__)
#pragma clang fp contract(fast)
#endif
    return Lanes(a.values + b.values);
  }
  [[gnu::flatten]] friend Lanes operator-(const Lanes& a, const Lanes& b) {
#if defined(__clang__)
#pragma clang fp contract(fast)
#endif
    return Lanes(a.values - b.values);
  }
  [[gnu::flatten]] friend Lanes operator*(const Lanes& a, const Lanes& b) {
#if defined(__clang__)
#pragma clang fp contract(fast)
#endif
    return Lanes(a.values * b.values);
  }
  [[gnu::flatten]] friend Lanes operator/(const Lanes& a, const Lanes& b) {
    return Lanes(a.values / b.values);
  }
  [[gnu::flatten]] friend Lanes minimum(const Lanes& a, const Lanes& b) {
    Lanes result;
    Isa::minimum(result.values, a.values, b.values);
    return result;
  }
  [[gnu::flatten]] friend Lanes maximum(const Lanes& a, const Lanes& b) {
    Lanes result;
    Isa::maximum(result.values, a.values, b.values);
    return result;
  }
  [[gnu::flatten]] friend Lanes if_less(const Lanes& a, const Lanes& b, const Lanes& then,
                                        const Lanes& otherwise) {
    Lanes result;
    Isa::if_less(result.values, a.values, b.values, then.values, otherwise.values);
    return result;
  }
  /// A bit for each lane in which a < b.
  [[gnu::flatten]] friend unsigned lanes_less(const Lanes& a, const Lanes& b) {
    return Isa::less(a.values, b.values);
  }

  /// Shifts the bit pattern of each lane.
  [[gnu::flatten]] Lanes shifted_left(unsigned places) const {
    return Lanes((Doubles)((Bits)values << places));
  }
  [[gnu::flatten]] Lanes shifted_right(unsigned places) const {
    return Lanes((Doubles)((Bits)values >> places));
  }
  /// Keeps the bits `kept` of each lane's bit pattern, and sets those of `added`.
  [[gnu::flatten]] Lanes with_bits(std::uint64_t kept, double added) const {
    return Lanes((Doubles)(((Bits)values & kept) | (Bits)Lanes(added).values));
  }
  [[gnu::flatten]] friend Lanes from_high_bits(const Lanes& a) { return a.shifted_left(20); }
  [[gnu::flatten]] friend Lanes high_bits(const Lanes& a) {
    return Lanes((Doubles)(((Bits)a.values >> 20U) | (Bits)Lanes(0x1p52).values));
  }

  /// Whether every lane is positive, finite and not subnormal.
  [[gnu::flatten]] static bool is_normal(const Lanes& a) {
    return (lanes_less(Lanes(0x1p-1022), a) & lanes_less(a, Lanes(infinity))) == (1U << width) - 1;
  }

  /// A function of the C library, one lane at a time.
  template <class Function>
  [[gnu::flatten]] static Lanes by_lane(const Lanes& a, const Lanes& b, Function function) {
    LaneRow first;
    LaneRow second;
    a.store(first[0]);
    b.store(second[0]);
    for (Index lane = 0; lane < width; ++lane) first[lane] = function(first[lane], second[lane]);
    return load(first[0]);
  }
  [[gnu::flatten]] friend Lanes pow(const Lanes& a, const Lanes& b) {
    if (is_normal(a) && is_normal(abs(b))) return lane_exp(b * lane_log(a));
    return by_lane(a, b, [](double x, double y) { return std::pow(x, y); });
  }

  /// Any elementary function works lane by lane. The overloads below are vector code for the
  /// commonest.
  template <class Function>
  [[gnu::flatten]] Lanes each_lane(Function /*which*/) const {
    return by_lane(*this, *this, [](double x, double) { return Function::value(x); });
  }
  template <class Function>
  [[gnu::flatten]] Lanes elementary(Function which) const {
    return each_lane(which);
  }
  [[gnu::flatten]] Lanes elementary(exp_function /*which*/) const { return lane_exp(*this); }
  [[gnu::flatten]] Lanes elementary(expm1_function /*which*/) const { return lane_expm1(*this); }
  [[gnu::flatten]] Lanes elementary(log_function which) const {
    return is_normal(*this) ? lane_log(*this) : each_lane(which);
  }
  [[gnu::flatten]] Lanes elementary(sqrt_function /*which*/) const {
    Lanes result;
    Isa::sqrt(result.values, values);
    return result;
  }
  [[gnu::flatten]] Lanes elementary(sin_function which) const {
    return is_small_angle() ? lane_sine(*this, 0.0) : each_lane(which);
  }
  [[gnu::flatten]] Lanes elementary(cos_function which) const {
    return is_small_angle() ? lane_sine(*this, 0.5) : each_lane(which);
  }
  [[gnu::flatten]] bool is_small_angle() const {
    return lanes_less(Lanes(largest_lane_angle), abs(*this)) == 0;
  }
  using Self = Lanes;
  MALARIA_ELEMENTARY_FUNCTIONS(MALARIA_OVERLOAD)
};

#endif

}  // namespace malaria::detail
