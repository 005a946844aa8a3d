// The model contract: what a struct must have for every function of the library to take it.
//
// A model is a struct template over its scalar type. It lists its compartments and its parameters,
// and declares its flows once. The library runs `flows` on several scalar types, and derives the
// right-hand side, the Jacobian, F and V from it.
//
//     template <class T = double>
//     struct Sis {
//       T contact = 0.3;
//       T recovery = 0.1;
//       enum { S, I };
//       static constexpr std::array compartments{malaria::Compartment{"S"},
//                                                malaria::Compartment{"I", malaria::infected}};
//       static constexpr std::array parameters{
//           malaria::Parameter{"contact", &Sis::contact, malaria::nonnegative},
//           malaria::Parameter{"recovery", &Sis::recovery, malaria::positive}};
//       void flows(const auto& x, const T& /*t*/, auto& flow) const {
//         flow.infection(S, I, contact * x[S] * x[I] / (x[S] + x[I]));
//         flow.transfer(I, S, recovery * x[I]);
//       }
//       std::array<T, 2> disease_free_guess() const { return {1000, 0}; }
//     };
//
// `flows` may not branch on a T; use malaria::min, malaria::max or malaria::if_less.
// docs/own-model.md has the rest of the rules.
#pragma once

#include <Eigen/Core>
#include <type_traits>
#include <utility>

#include "malaria/core/declarations.hpp"
#include "malaria/core/detail/flows.hpp"
#include "malaria/core/scalar.hpp"
#include "malaria/numerics/containers.hpp"

namespace malaria {

class DynamicModel;

namespace detail {

template <class M>
inline constexpr bool is_dynamic = std::is_same_v<std::remove_const_t<M>, DynamicModel>;

/// The number of compartments as Eigen takes it.
template <class M>
requires is_dynamic<M> || requires { M::compartments.size(); }
inline constexpr int static_size = static_cast<int>(M::compartments.size());
template <>
inline constexpr int static_size<DynamicModel> = Eigen::Dynamic;

/// Up to this many compartments, a struct's loops are unrolled and its Jacobian is dense.
inline constexpr int unrolled_limit = 32;

template <class M>
inline constexpr bool is_unrolled = !is_dynamic<M> && static_size<M> <= unrolled_limit;

template <class M>
inline constexpr Index compartment_count = static_cast<Index>(M::compartments.size());

template <class M>
inline constexpr Index parameter_count = static_cast<Index>(M::parameters.size());

/// Copies of a struct's tables, which the library reads in their place. GCC makes one copy of a
/// static member serve all the libraries of a process, even those that were loaded apart, and a
/// struct that was edited and loaded again would get its old tables.
template <class M>
MALARIA_LOCAL inline constexpr auto compartment_table = M::compartments;
template <class M>
MALARIA_LOCAL inline constexpr auto parameter_table = M::parameters;

template <class M>
inline constexpr Index infected_count = [] {
  Index count = 0;
  for (const Compartment& compartment : M::compartments) count += compartment.role == infected;
  return count;
}();

/// The struct of model M on another scalar.
template <class M, class T>
using Rebound = typename Template<M>::template On<T>;

template <class M>
concept HasCompartments = requires {
  { M::compartments[0] } -> std::convertible_to<Compartment>;
  requires M::compartments.size() > 0;
};

template <class M>
concept HasParameters = requires {
  M::parameters.size();
  M::parameters[0].member;
};

template <class M, class T>
concept HasFlows = requires(const Rebound<M, T> model, const Array<T, compartment_count<M>> x,
                            const T t, FlowSink<T, Balance<T, compartment_count<M>>> flow) {
  model.flows(x, t, flow);
};

template <class M>
concept HasGuess = requires(M model) {
  model.disease_free_guess();
};

template <class M>
concept HasSoundGuess = requires(const M model) {
  requires std::tuple_size<decltype(model.disease_free_guess())>::value == M::compartments.size();
};

template <class Table, class Same>
constexpr bool has_repeat(const Table& table, Same same) {
  // A longer table is too slow to check at compile time; Description checks its names at run time.
  if (table.size() > 128) return false;
  for (std::size_t i = 0; i < table.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (same(table[i], table[j])) return true;
    }
  }
  return false;
}

template <class M>
constexpr bool check_tables() {
  constexpr auto same_name = [](const auto& a, const auto& b) { return a.name == b.name; };
  constexpr auto same_member = [](const auto& a, const auto& b) { return a.member == b.member; };
  constexpr bool named =
      !has_repeat(M::compartments, same_name) && !has_repeat(M::parameters, same_name);
  constexpr bool once = !has_repeat(M::parameters, same_member);
  constexpr bool complete =
      std::is_empty_v<M> || sizeof(M) == M::parameters.size() * sizeof(double);
  constexpr bool guess = !HasGuess<M> || HasSoundGuess<M>;
  static_assert(named, "malaria: two compartments or two parameters have the same name");
  static_assert(once, "malaria: `parameters` lists one member twice");
  static_assert(complete,
                "malaria: a member is missing from `parameters`. List every data member there, "
                "or make a constant static constexpr");
  static_assert(guess,
                "malaria: disease_free_guess() must be const and return a std::array<T, n> with "
                "one entry per compartment");
  return named && once && complete && guess;
}

/// Each check runs only if those before it pass, so one mistake gives one message.
template <class M>
constexpr bool check_model() {
  if constexpr (!Templated<M>) {
    static_assert(never<M>, "malaria: a model is a template: template <class T = double> struct");
  } else if constexpr (!std::is_same_v<typename Template<M>::Scalar, double>) {
    static_assert(never<M>,
                  "malaria: simulate and the analysis work in double, so pass the model with T = "
                  "double; only rhs() and jacobian() take other scalars");
  } else if constexpr (!HasCompartments<M>) {
    static_assert(never<M>, "malaria: the model needs `static constexpr std::array compartments`");
  } else if constexpr (!HasParameters<M>) {
    static_assert(never<M>,
                  "malaria: the model needs `static constexpr std::array parameters`. "
                  "If it has one, the first error above names an entry that is no member");
  } else if constexpr (!HasFlows<M, double>) {
    static_assert(never<M>,
                  "malaria: the model needs `void flows(const auto& x, const T& t, auto& flow) "
                  "const`");
  } else {
    return check_tables<M>();
  }
  return false;
}

template <class M>
concept MeantAsModel = HasCompartments<M> || HasParameters<M>;

}  // namespace detail

/// A DynamicModel, or a struct template with `compartments`, `parameters` and `flows`. A type that
/// has one of the two tables but breaks the contract stops the build, and names the mistake.
template <class M>
concept Model = detail::is_dynamic<M> ||(detail::MeantAsModel<M>&& detail::check_model<M>());

/// One value per compartment, as an Eigen vector: `state[M::I_h]`. A struct's has a fixed size.
template <class M>
using State = Eigen::Matrix<double, detail::static_size<M>, 1>;

namespace detail {

template <class M>
constexpr bool check_infection() {
  static_assert(infected_count<M> > 0,
                "malaria: mark the infected compartments: Compartment{\"I\", malaria::infected}");
  return true;
}

/// A model that has a reproduction number.
template <class M>
concept Epidemic = Model<M> &&(is_dynamic<M> || check_infection<M>());

/// The member that is parameter `index` of a model on any scalar.
template <class M>
[[gnu::flatten]] inline auto& parameter_at(M& model, Index index) {
  if constexpr (is_dynamic<M>) {
    return data_of(model).values[index];
  } else {
    return model.*at(parameter_table<std::remove_const_t<M>>, index).member;
  }
}

template <class Struct, std::size_t I>
MALARIA_LOCAL inline constexpr auto parameter_member = Struct::parameters[I].member;

/// A fold and not a loop, since the compiler keeps the members in registers only if it knows each
/// at once.
template <class Struct, class Value, std::size_t... I>
[[gnu::flatten]] void assign_parameters(Struct& model, const Value& value,
                                        std::index_sequence<I...> /*all*/) {
  ((model.*parameter_member<Struct, I> = value(Index{I})), ...);
}

/// Model M on scalar T, with parameter i set to `value(i)`.
template <class M, class T, class Value>
[[gnu::flatten]] inline Rebound<M, T> build_model(const Value& value) {
  Rebound<M, T> model{};
  assign_parameters(model, value, std::make_index_sequence<M::parameters.size()>{});
  return model;
}

/// The same model on a wider scalar.
template <class T, class M>
[[gnu::flatten]] inline Rebound<M, T> rebuild(const M& model) {
  return build_model<M, T>([&](Index i) { return T(parameter_at(model, i)); });
}

}  // namespace detail
}  // namespace malaria
