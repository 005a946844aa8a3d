#if !defined(_WIN32)
#include <sys/resource.h>
#endif

#include <csignal>
#include <random>
#include <sstream>

#include "malaria/io/csv.hpp"
#include "malaria/io/diagram.hpp"
#include "malaria/io/json.hpp"
#include "malaria/io/read_parameters.hpp"
#include "malaria/io/report.hpp"
#include "malaria/models/sis.hpp"
#include "support/checks.hpp"
#include "support/plot.hpp"
#include "support/scratch_folder.hpp"

namespace writing_test {

using namespace malaria;
using support::Has;

template <class T = double>
struct Hostile {
  T rate = 2;
  static constexpr std::array compartments{Compartment{"=SUM(A1),\"x\"\\N", infected}};
  static constexpr std::array parameters{
      Parameter{"@rate", &Hostile::rate, positive, "", "a\n&amp;"}};
  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.infection(0, rate * x[0] * (1 - x[0]));
    flow.outflow(0, x[0]);
  }
};

using support::ScratchFolder;

TEST_CASE("users' text stays text") {
  const Hostile<> model{3};
  CHECK(to_csv(model) == "name,value,symbol,unit\n\"'@rate\",3,,\"a\n&amp;\"\n");
  CHECK(parse_parameters<Hostile<>>(to_csv(model), "", {}).model.rate == 3);
  CHECK(to_csv(simulate(DynamicModel(model), Eigen::VectorXd::Constant(1, 0.5), {0})) ==
        Has{R"x(time,"'=SUM(A1),""x""\N",)x"});
  CHECK(to_json(analyze(model)) == Has{R"x(["=SUM(A1),\"x\"\\N"])x"});
  CHECK(to_json(analyze(model)) == Has{R"("a\u000a&amp;")"});
  CHECK(to_dot(model) == Has{R"x([label="=SUM(A1),\"x\"\\N")x"});
  CHECK(example::Plot("it's `x`\nquit", "", "").rows({"5%"}).script() ==
        Has{R"(set title "it's \140x\140 quit")"});
  CHECK(example::Plot("", "", "").rows({"5%"}).script() == Has{R"("5%%" 0)"});
}

TEST_CASE("the report labels both meanings of R0") {
  const Report report = analyze(Sis<>{.human_infection_rate = 0.0802});
  std::ostringstream out;
  out << std::hex << std::scientific << report;
  CHECK(out.str() == Has{"R0, one generation (spectral radius of F V^-1)  2\n"});
  CHECK(out.str() == Has{"type reproduction number, I_h to I_h            4\n"});
  CHECK(out.str() == Has{"Endemic equilibrium: stable\n  I_h  0.6\n"});
  CHECK(to_json(analyze(SisCounts<>{.human_birth_rate = 1})) ==
        Has{R"("r0": {"value": null, "problem": "there is no disease-free)"});
}

TEST_CASE("the diagram has each flow with its rate") {
  const std::string dot = to_dot(SisCounts<>{});
  CHECK(dot == Has{R"(c0 -> c1 [label="alpha S_h I_m / N1")"});
  CHECK(dot == Has{R"(c1 -> c0 [label="alpha_h I_h")"});
  CHECK(dot == Has{"N1 = S_h + I_h"});
}

TEST_CASE("trajectories and branches are tidy CSV") {
  CHECK(to_csv(simulate(Sis<>{}, {0.1, 0.25}, {2})) ==
        "time,I_h,I_m,incidence_I_h,incidence_I_m\n2,0.1,0.25,0,0\n");
  CHECK(to_csv(continuation(Sis<>{}, "alpha_1", 0, 1)) ==
        Has{"branch,kind,human_infection_rate,stability,I_h,I_m\n0,disease-free,0,stable,0,0\n"});
}

TEST_CASE("a failed write is an error, and leaves the old file whole") {
  const ScratchFolder folder;
  const std::filesystem::path file = folder.path / "model.csv";
  write_parameters(file, Sis<>{.recovery_rate = 0.125});
  CHECK_ERROR("cannot be written", write_file(folder.path / "missing" / "x.csv", "x"));
  CHECK_ERROR("cannot be written", write_file(folder.path, "x"));

#if !defined(_WIN32)  // which has no limits on file size, and links only by privilege
  // A limit on file size acts as a full disk.
  rlimit old{};
  getrlimit(RLIMIT_FSIZE, &old);
  const rlimit small{1000, old.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string message =
      support::error_of([&] { write_file(file, std::string(100'000, 'x')); });
  setrlimit(RLIMIT_FSIZE, &old);
  std::signal(SIGXFSZ, handler);
  CHECK(message == Has{"model.csv: cannot be written"});
  CHECK(read_parameters<Sis<>>(file).recovery_rate == 0.125);
  CHECK(std::distance(std::filesystem::directory_iterator(folder.path), {}) == 1);

  create_symlink(file, folder.path / "link.csv");
  write_parameters(folder.path / "link.csv", Sis<>{.recovery_rate = 0.5});
  CHECK(read_parameters<Sis<>>(file).recovery_rate == 0.5);
#endif
  resize_file(file, 16'000'001);
  CHECK_ERROR("larger than the limit of 16 MB", read_parameters<Sis<>>(file));
}

#if defined(__linux__)
TEST_CASE("a stream is added to, and a dangling link is followed") {
  namespace fs = std::filesystem;
  std::FILE* log = std::fopen("stream.log", "w");
  std::fputs("before ", log);
  std::fflush(log);
  write_file(detail::text("/dev/fd/", fileno(log)), "after");
  std::fclose(log);
  CHECK(read_file("stream.log") == "before after");
  fs::remove("stream.log");
  fs::create_symlink("stream.log", "dangling.log");
  write_file("dangling.log", "through");
  CHECK(fs::is_symlink("dangling.log"));
  CHECK(read_file("stream.log") == "through");
  for (const char* name : {"stream.log", "dangling.log"}) fs::remove(name);
}
#endif

}  // namespace writing_test
