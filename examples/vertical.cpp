// Nirwani, Badshah and Khandelwal (2015): the compartment diagram, and Figs. 1 and 2.
#include "malaria/io/csv.hpp"
#include "malaria/io/diagram.hpp"
#include "malaria/io/report.hpp"
#include "support/example.hpp"

int main() {
  return example::run([] {
    using M = malaria::SirVerticalScaled<>;
    const example::Folder out("vertical");
    std::cout << malaria::analyze(M::figure_2()) << "\nWith pi = 0.09; the paper prints 0.009.\n";
    example::compare("Fig. 1, human-to-human R0", "0.325661507",
                     malaria::type_reproduction_number(M::figure_1(), {M::y}));
    example::compare("Fig. 1, disease-free x", "0.9002",
                     malaria::disease_free_equilibrium(M::figure_1())[M::x]);
    example::compare("Fig. 2, human-to-human R0", "19.91964755",
                     malaria::type_reproduction_number(M::figure_2(), {M::y}));
    const malaria::State<M> endemic = malaria::endemic_equilibria(M::figure_2()).at(0);
    example::compare("Fig. 2, endemic x", "0.08566", endemic[M::x]);
    example::compare("Fig. 2, endemic y", "0.8960", endemic[M::y]);
    example::compare("Fig. 2, endemic z", "0.4725", endemic[M::z]);

    out.diagram("diagram", malaria::to_dot(malaria::SirVertical<>{}));
    const auto figure = [&](const std::string& name, const char* title, const M& model,
                            double end) {
      const auto path = malaria::simulate(model, {0.5, 0.5, 0.4}, malaria::time_grid(0, end, 0.1));
      malaria::write_csv(out / (name + ".csv"), path);
      out.figure(name, {example::Plot(title, "scaled time", "share")
                            .with("set yrange [0:1]")
                            .line("x, susceptible humans", path.times, path.states.col(M::x))
                            .line("y, infected humans", path.times, path.states.col(M::y))
                            .line("z, infected mosquitoes", path.times, path.states.col(M::z))});
    };
    figure("figure_1", "Nirwani et al., Fig. 1: infection dies out", M::figure_1(), 500);
    figure("figure_2", "Nirwani et al., Fig. 2: infection settles", M::figure_2(), 60);
  });
}
