#include "peers.hpp"

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/integrate_times.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace peers {
namespace {

void derivative(const malaria::Spitr<>& p, const double* x, double* dx, double /*t*/) {
  const double bites = p.biting_rate / (x[0] + x[1] + x[2] + x[3] + x[4]);
  const double to_humans = p.transmission_to_human * x[6] * x[0] * bites;
  const double to_mosquitoes = p.transmission_to_mosquito * x[2] * x[5] * bites;
  const double mu = p.human_death_rate;
  const double protection = p.protection_rate + p.vaccination_rate;
  const double loss = p.mosquito_death_rate + p.mosquito_kill_rate;
  dx[0] = (1 - p.protected_birth_fraction) * p.human_recruitment - (mu + protection) * x[0] +
          p.resusceptible_fraction * x[4] - to_humans;
  dx[1] = p.protected_birth_fraction * p.human_recruitment + protection * x[0] +
          (1 - p.resusceptible_fraction) * x[4] - mu * x[1];
  dx[2] =
      to_humans - (p.natural_recovery_rate + p.treatment_rate + mu + p.disease_death_rate) * x[2];
  dx[3] = p.treatment_rate * x[2] - (p.treated_recovery_rate + mu) * x[3];
  dx[4] = p.treated_recovery_rate * x[3] + p.natural_recovery_rate * x[2] - (1 + mu) * x[4];
  dx[5] = p.mosquito_recruitment - loss * x[5] - to_mosquitoes;
  dx[6] = to_mosquitoes - loss * x[6];
}

void chitnis(const malaria::Chitnis<>& p, double births, const double* x, double* dx) {
  const double humans = x[0] + x[1] + x[2] + x[3];
  const double mosquitoes = x[4] + x[5] + x[6];
  const double fh = p.human_death_rate + p.human_crowding * humans;
  const double fv = p.mosquito_death_rate + p.mosquito_crowding * mosquitoes;
  const double z = p.biting_rate * p.max_bites_per_human /
                   (p.biting_rate * mosquitoes + p.max_bites_per_human * humans);
  const double to_humans = p.transmission_to_human * x[6] * x[0] * z;
  const double to_mosquitoes =
      (p.transmission_to_mosquito * x[2] + p.transmission_from_recovered * x[3]) * x[4] * z;
  dx[0] = p.human_immigration + p.human_birth_rate * humans + p.immunity_loss_rate * x[3] -
          fh * x[0] - to_humans;
  dx[1] = to_humans - (p.human_progression_rate + fh) * x[1];
  dx[2] = p.human_progression_rate * x[1] - (p.recovery_rate + p.disease_death_rate + fh) * x[2];
  dx[3] = p.recovery_rate * x[2] - (p.immunity_loss_rate + fh) * x[3];
  dx[4] = births * mosquitoes - fv * x[4] - to_mosquitoes;
  dx[5] = to_mosquitoes - (p.mosquito_progression_rate + fv) * x[5];
  dx[6] = p.mosquito_progression_rate * x[5] - fv * x[6];
}

void derivative(const malaria::Chitnis<>& p, const double* x, double* dx, double /*t*/) {
  chitnis(p, p.mosquito_birth_rate, x, dx);
}

void derivative(const SeasonalChitnis& p, const double* x, double* dx, double t) {
  const double season = 1 + p.amplitude * std::cos(2 * std::numbers::pi / 365 * t);
  chitnis(p.model, p.model.mosquito_birth_rate * season, x, dx);
}

/// CVODE's BDF with a dense solver, set up once and reused for every member.
class Cvode {
 public:
  explicit Cvode(CVRhsFn function) {
    SUNContext_Create(nullptr, &context_);
    state = N_VNew_Serial(7, context_);
    memory = CVodeCreate(CV_BDF, context_);
    CVodeInit(memory, function, 0, state);
    matrix_ = SUNDenseMatrix(7, 7, context_);
    solver_ = SUNLinSol_Dense(state, matrix_, context_);
    CVodeSetLinearSolver(memory, solver_, matrix_);
    CVodeSetMaxNumSteps(memory, 1000000);
  }
  Cvode(const Cvode&) = delete;
  Cvode& operator=(const Cvode&) = delete;
  ~Cvode() {
    CVodeFree(&memory);
    SUNLinSolFree(solver_);
    SUNMatDestroy(matrix_);
    N_VDestroy(state);
    SUNContext_Free(&context_);
  }

  N_Vector state;
  void* memory;

 private:
  SUNContext context_ = nullptr;
  SUNMatrix matrix_;
  SUNLinearSolver solver_;
};

}  // namespace

template <class Member>
[[gnu::flatten]] void odeint(const Member& member, Vector x, const std::vector<double>& times,
                             double tolerance, double* out) {
  namespace ode = boost::numeric::odeint;
  const auto system = [member](const Vector& state, Vector& change, double t) {
    derivative(member, state.data(), change.data(), t);
  };
  const auto record = [&](const Vector& state, double /*t*/) {
    out = std::copy(state.begin(), state.end(), out);
  };
  const ode::runge_kutta_dopri5<Vector> stepper;
  if (times.size() > 2) {
    ode::integrate_times(ode::make_dense_output(tolerance, tolerance, stepper), system, x,
                         times.begin(), times.end(), 0.1, record);
    return;
  }
  record(x, 0);
  ode::integrate_adaptive(ode::make_controlled(tolerance, tolerance, stepper), system, x,
                          times.front(), times.back(), 0.1);
  record(x, 0);
}

template <class Member>
void cvode(const Member& member, Vector x, const std::vector<double>& times, double tolerance,
           double* out) {
  static Cvode solver([](double t, N_Vector state, N_Vector change, void* data) {
    derivative(*static_cast<const Member*>(data), NV_DATA_S(state), NV_DATA_S(change), t);
    return 0;
  });
  Member data = member;
  std::copy(x.begin(), x.end(), NV_DATA_S(solver.state));
  CVodeReInit(solver.memory, times.front(), solver.state);
  CVodeSetUserData(solver.memory, &data);
  CVodeSStolerances(solver.memory, tolerance, tolerance);
  for (const double time : times) {
    double reached = 0;
    if (time > times.front() && CVode(solver.memory, time, solver.state, &reached, CV_NORMAL) < 0) {
      throw std::runtime_error("CVODE failed");
    }
    out = std::copy_n(NV_DATA_S(solver.state), 7, out);
  }
}

using Times = std::vector<double>;
template void odeint(const malaria::Spitr<>&, Vector, const Times&, double, double*);
template void odeint(const malaria::Chitnis<>&, Vector, const Times&, double, double*);
template void odeint(const SeasonalChitnis&, Vector, const Times&, double, double*);
template void cvode(const malaria::Spitr<>&, Vector, const Times&, double, double*);
template void cvode(const malaria::Chitnis<>&, Vector, const Times&, double, double*);
template void cvode(const SeasonalChitnis&, Vector, const Times&, double, double*);

double eigen_r0(const malaria::Chitnis<>& model) {
  const auto& p = model;
  const double growth = p.human_birth_rate - p.human_death_rate;
  const double humans =
      (growth + std::sqrt(growth * growth + 4 * p.human_crowding * p.human_immigration)) /
      (2 * p.human_crowding);
  const double mosquitoes = (p.mosquito_birth_rate - p.mosquito_death_rate) / p.mosquito_crowding;
  const double fh = p.human_death_rate + p.human_crowding * humans;
  const double fv = p.mosquito_birth_rate;
  const double z = p.biting_rate * p.max_bites_per_human /
                   (p.biting_rate * mosquitoes + p.max_bites_per_human * humans);
  using Square = Eigen::Matrix<double, 5, 5>;
  Square f = Square::Zero();
  Square v = Square::Zero();
  f(0, 4) = z * p.transmission_to_human * humans;
  f(3, 1) = z * p.transmission_to_mosquito * mosquitoes;
  f(3, 2) = z * p.transmission_from_recovered * mosquitoes;
  v.diagonal() << p.human_progression_rate + fh, p.recovery_rate + p.disease_death_rate + fh,
      p.immunity_loss_rate + fh, p.mosquito_progression_rate + fv, fv;
  v(1, 0) = -p.human_progression_rate;
  v(2, 1) = -p.recovery_rate;
  v(4, 3) = -p.mosquito_progression_rate;
  const Square k = f * v.inverse();
  return Eigen::EigenSolver<Square>(k, false).eigenvalues().cwiseAbs().maxCoeff();
}

}  // namespace peers
