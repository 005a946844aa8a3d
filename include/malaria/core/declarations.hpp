// The types with which a struct declares its compartments and parameters. model.hpp has an example.
#pragma once

#include <string_view>
#include <type_traits>

namespace malaria {

/// What a compartment holds. Latent and dormant stages count as infected too.
enum class Role {
  uninfected,  ///< It counts individuals who are not infected.
  infected,    ///< It is empty at the disease-free equilibrium, and enters F and V.
  auxiliary,   ///< It counts nobody, and may be negative.
};

/// Marks a compartment that is empty at the disease-free equilibrium and enters F and V.
inline constexpr Role infected = Role::infected;

/// Marks an auxiliary state: a quantity such as immunity that counts nobody and may be negative.
/// `flow.change` gives its rate of change.
inline constexpr Role auxiliary = Role::auxiliary;

/// One entry of a model's `compartments` table: a name, and a role unless it is uninfected.
///
///     malaria::Compartment{"I_h", malaria::infected}
struct Compartment {
  /// Its name in files, results and messages.
  std::string_view name{};
  /// Whether it holds infected individuals, uninfected ones, or an auxiliary state.
  Role role = Role::uninfected;
};

/// The values that a parameter may take. Every domain excludes NaN and infinity.
enum class Domain {
  real,         ///< Any finite number.
  nonnegative,  ///< Zero or more.
  positive,     ///< More than zero.
  probability,  ///< From 0 to 1, ends included.
};

/// Any finite value.
inline constexpr Domain real = Domain::real;
/// Zero or more.
inline constexpr Domain nonnegative = Domain::nonnegative;
/// More than zero.
inline constexpr Domain positive = Domain::positive;
/// From 0 to 1, both included.
inline constexpr Domain probability = Domain::probability;

namespace detail {

/// A model template's scalar, and the same template on another scalar.
template <class M>
struct Template {};

template <template <class, auto...> class Struct, class T, auto... Sizes>
struct Template<Struct<T, Sizes...>> {
  using Scalar = T;
  template <class U>
  using On = Struct<U, Sizes...>;
};

template <class M>
concept Templated = requires {
  typename Template<M>::Scalar;
};

template <class M>
struct ScalarOf {
  using type = double;
};
template <Templated M>
struct ScalarOf<M> {
  using type = typename Template<M>::Scalar;
};

}  // namespace detail

/// One entry of a model's `parameters` table: its name, the member that holds it, and its domain.
/// The symbol that a paper uses and the unit may follow.
///
///     malaria::Parameter{"recovery_rate", &Sis::recovery_rate, malaria::positive, "r", "1/day"}
template <class Owner>
struct Parameter {
  /// The model's scalar type.
  using Scalar = typename detail::ScalarOf<Owner>::type;

  /// Its name in files, results and messages.
  std::string_view name;
  /// The member that holds its value.
  Scalar Owner::*member = nullptr;
  /// The values that it may take. Every function checks this on entry.
  Domain domain;
  /// The paper's symbol, by which it can be named too, or empty.
  std::string_view symbol;
  /// Its unit as a label, such as "1/day", or empty.
  std::string_view unit;

  /// Takes the fields above, in their order.
  template <class Member, class Base>
  constexpr Parameter(std::string_view its_name, Member Base::*its_member, Domain its_domain,
                      std::string_view its_symbol = {}, std::string_view its_unit = {})
      : name(its_name), domain(its_domain), symbol(its_symbol), unit(its_unit) {
    static_assert(std::is_same_v<Member, Scalar>,
                  "malaria: declare every parameter with the model's scalar type T");
    if constexpr (std::is_same_v<Member, Scalar>) member = its_member;
  }
};

/// Deduces the model's type from the member.
template <class Member, class Owner, class... Rest>
Parameter(std::string_view, Member Owner::*, Rest...) -> Parameter<Owner>;

}  // namespace malaria
