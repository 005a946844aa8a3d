// Wedajo, Bole and Koya (2018): Figs. 2, 3 and 4.
#include "malaria/io/csv.hpp"
#include "malaria/io/report.hpp"
#include "support/example.hpp"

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
    figure("figure_4", "Wedajo et al., Fig. 4: humans under Table 4", lasting,
           {M::S_h, M::I_h, M::R_h});
  });
}
