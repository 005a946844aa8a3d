// The solvers that the library is measured against. They are compiled apart, with their best flags.
#pragma once

#include <array>
#include <vector>

#include "malaria/models/chitnis.hpp"
#include "malaria/models/spitr.hpp"

namespace peers {

using Vector = std::array<double, 7>;

/// The seasonal workload: mosquito births times 1 + amplitude cos(2π t / 365).
struct SeasonalChitnis {
  malaria::Chitnis<> model;
  double amplitude;
};

/// Each writes a row of 7 states per time to `out`.
template <class Member>
void odeint(const Member& member, Vector x, const std::vector<double>& times, double tolerance,
            double* out);
template <class Member>
void cvode(const Member& member, Vector x, const std::vector<double>& times, double tolerance,
           double* out);

/// Hand-written F and V at the closed-form equilibrium, given to Eigen's eigensolver.
double eigen_r0(const malaria::Chitnis<>& model);

}  // namespace peers
