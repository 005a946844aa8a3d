// Wedajo, Bole and Koya (2018): Figs. 2, 3 and 4. The last is integrated by plain Odeint.
#include <boost/numeric/odeint/integrate/integrate_times.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>

#include "malaria/io/csv.hpp"
#include "malaria/io/report.hpp"
#include "support/example.hpp"

/// The state at each of the times, in rows.
template <class M>
Eigen::MatrixXd by_plain_odeint(const M& model, malaria::State<M> x,
                                const std::vector<double>& times) {
  namespace odeint = boost::numeric::odeint;
  using Stepper = odeint::runge_kutta_dopri5<malaria::State<M>>;
  Eigen::MatrixXd states(std::ssize(times), x.size());
  Eigen::Index row = 0;
  odeint::integrate_times(odeint::make_dense_output<Stepper>(1e-8, 1e-8), model.rhs(), x, times,
                          0.01, [&](const auto& state, double) { states.row(row++) = state; });
  return states;
}

int main() {
  return example::run([] {
    using M = malaria::ImmigrantSir<>;
    const example::Folder out("immigrants");
    std::cout << malaria::analyze(M::table_4()) << '\n';
    example::compare("Table 3, R0", "0.255288", malaria::basic_reproduction_number(M::table_3()));
    example::compare("Table 4, R0", "10.09971", malaria::basic_reproduction_number(M::table_4()));

    const std::vector<double> times = malaria::time_grid(0, 10, 0.01);
    const auto fading = malaria::simulate(M::table_3(), {120, 20, 18, 110, 240}, times);
    const auto lasting = malaria::simulate(M::table_4(), {360, 40, 36, 220, 480}, times);
    malaria::write_csv(out / "table_3.csv", fading);
    malaria::write_csv(out / "table_4.csv", lasting);
    const auto figure = [&](const char* name, const char* title, const auto& path,
                            const std::vector<int>& which) {
      out.figure(name, {example::with_compartments({title, "time", "population"}, path, which)});
    };
    const std::vector<int> all{M::S_h, M::I_h, M::R_h, M::S_m, M::I_m};
    figure("figure_2", "Wedajo et al., Fig. 2: Table 3, R0 < 1", fading, all);
    figure("figure_3", "Wedajo et al., Fig. 3: Table 4, R0 > 1", lasting, all);

    const Eigen::MatrixXd states = by_plain_odeint(M::table_4(), {360, 40, 36, 220, 480}, times);
    example::Plot humans{"Wedajo et al., Fig. 4: humans under Table 4", "time", "population"};
    for (const auto i : {M::S_h, M::I_h, M::R_h})
      humans.line(M::compartments.at(i).name, times, states.col(i));
    out.figure("figure_4", {humans});
  });
}
