// R0 of the SPITR model over vaccination and mosquito killing, from an ensemble of a million
// models. The parameters are illustrative.
#include "malaria/ensemble/reproduction_number.hpp"
#include "support/example.hpp"

namespace {

using Spitr = malaria::Spitr<>;

void draw_r0_map() {
  const example::Folder out("spitr");
  constexpr std::size_t side = 1000;
  std::vector<Spitr> grid;
  for (std::size_t row = 0; row < side; ++row) {
    for (std::size_t column = 0; column < side; ++column) {
      grid.push_back({.vaccination_rate = 1e-6 * static_cast<double>(column),
                      .mosquito_kill_rate = 1.2e-4 * static_cast<double>(row)});
    }
  }
  const std::vector<double> r0 = malaria::ensemble::basic_reproduction_number(grid).values;

  std::array<std::vector<double>, 3> image;  // every fifth point is enough to draw
  std::array<std::vector<double>, 2> contour;
  std::string csv = "vaccination_rate,mosquito_kill_rate,r0\n";
  for (std::size_t i = 0; i < grid.size(); ++i) {
    if (i % 5 == 0 && i / side % 5 == 0) {
      image[0].push_back(grid[i].vaccination_rate);
      image[1].push_back(grid[i].mosquito_kill_rate);
      image[2].push_back(r0[i]);
      csv += example::text(image[0].back(), ",", image[1].back(), ",", r0[i], "\n");
    }
    if (i % side > 0 && r0[i - 1] > 1 && r0[i] <= 1) {
      contour[0].push_back(grid[i].vaccination_rate);
      contour[1].push_back(grid[i].mosquito_kill_rate);
    }
  }
  malaria::write_file(out / "r0_map.csv", csv);
  out.figure("r0_map", {example::Plot("SPITR: R0 of a million models (illustrative parameters)",
                                      "vaccination rate (per day)", "mosquito kill rate (per day)")
                            .with("set autoscale fix; set cblabel 'R0'; set cbrange [0.3:2.4]")
                            .with("set palette defined (0.3 '#2166ac', 1 '#f7f7f7', 2.4 '#b2182b')")
                            .layer("", "image", image[0], image[1], image[2])
                            .layer("R0 = 1", "lines lw 2 lc black", contour[0], contour[1])});
}

}  // namespace

int main() { return example::run(draw_r0_map); }
