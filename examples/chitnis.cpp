// Chitnis, Hyman and Cushing (2008): the published R0, endemic states and indices beside ours.
#include "malaria/malaria.hpp"
#include "support/example.hpp"

int main() {
  return example::run([] {
    using M = malaria::Chitnis<>;
    const example::Folder out("chitnis");
    std::cout << malaria::analyze(M::high_transmission());
    const auto compare = [](const char* title, const M& model,
                            const std::array<const char*, 8>& published) {
      const malaria::State<M> x = malaria::endemic_equilibria(model).at(0);
      const double humans = x.head<4>().sum();
      const double mosquitoes = x.tail<3>().sum();
      const std::array names{"R0",  "E_h/N_h", "I_h/N_h", "R_h/N_h",
                             "N_h", "E_m/N_m", "I_m/N_m", "N_m"};
      const std::array computed{malaria::basic_reproduction_number(model),
                                x[M::E_h] / humans,
                                x[M::I_h] / humans,
                                x[M::R_h] / humans,
                                humans,
                                x[M::E_m] / mosquitoes,
                                x[M::I_m] / mosquitoes,
                                mosquitoes};
      std::cout << '\n' << title << '\n';
      for (std::size_t i = 0; i < names.size(); ++i)
        example::compare(names[i], published[i], computed[i]);
    };
    compare("High transmission", M::high_transmission(),
            {"4.4", "0.0059", "0.16", "0.77", "490", "0.15", "0.11", "4850"});
    compare("Low transmission", M::low_transmission(),
            {"1.1", "0.0029", "0.080", "0.10", "578", "0.024", "0.016", "2425"});

    const std::array published{-0.10, -0.18, -0.39,  0.80,  0.20,  0.50, 0.34,  0.16, 0.00086,
                               0.29,  -0.30, -0.012, -0.12, 0.020, 0.20, -0.10, -0.30};
    std::vector<std::string> names;
    std::vector<double> computed;
    std::string csv = "parameter,published,computed\n";
    std::cout << "\nSensitivity indices of R0, high transmission\n";
    for (const auto& [name, index] : malaria::r0_sensitivity(M::high_transmission()).indices) {
      example::compare(name, example::text(published.at(names.size())), index);
      csv += example::text(name, ",", published.at(names.size()), ",", index, "\n");
      names.push_back(name);
      computed.push_back(index);
    }
    malaria::write_file(out / "indices.csv", csv);
    out.figure("indices", {example::Plot("Chitnis et al.: sensitivity of R0 at high transmission",
                                         "% change in R0 per 1% change in the parameter", "")
                               .rows(names)
                               .bars("published", published, -0.38, 0)
                               .bars("computed", computed, 0, 0.38)});
  });
}
