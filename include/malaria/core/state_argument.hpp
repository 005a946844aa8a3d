// The type in which public functions take a struct's state.
#pragma once

#include "malaria/core/error.hpp"
#include "malaria/core/model.hpp"

namespace malaria {
namespace detail {

/// A vector of a fixed size that throws an Error if it is made from one of another size. Eigen's
/// own conversion would abort the program, or with NDEBUG read past the end.
template <int Size>
struct SizedState : Eigen::Matrix<double, Size, 1> {
  using Plain = Eigen::Matrix<double, Size, 1>;
  using Plain::Plain;

  template <std::convertible_to<Plain> Given>
  SizedState(const Given& given) : Plain(checked(given)) {}

 private:
  template <class Given>
  static Plain checked(const Given& given) {
    if constexpr (requires { given.rows() * given.cols(); }) {
      if (given.rows() * given.cols() != Size || (given.rows() != 1 && given.cols() != 1)) {
        fail("a state has ", given.rows() * given.cols(), " entries, but the model has ", Size,
             " compartments");
      }
    }
    return given;
  }
};

}  // namespace detail

/// An argument that is a state of M: a State, a list in braces, or any Eigen vector. One of the
/// wrong size throws Error.
template <class M>
using StateArgument =
    std::conditional_t<detail::is_dynamic<M>, State<M>, detail::SizedState<detail::static_size<M>>>;

}  // namespace malaria
