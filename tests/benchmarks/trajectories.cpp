// Trajectories against hand-written Odeint and CVODE, at equal accuracy.
//
// Each peer runs at tolerance 1e-8. The library gets the loosest tolerance, from a ladder of
// 16 per decade, at which its error is no larger than the peer's.
#include <cstdio>
#include <string>

#include "malaria/ensemble/simulate.hpp"
#include "malaria/io/model_file.hpp"
#include "measure.hpp"
#include "peers.hpp"
#include "support/back_ends.hpp"

namespace {

using malaria::ensemble::Simd;
using Table = Eigen::Matrix<double, Eigen::Dynamic, 7, Eigen::RowMajor>;
using Start = Eigen::Matrix<double, 7, 1>;
constexpr double peer_tolerance = 1e-8;
constexpr std::size_t checked_members = 128;

template <class Member, class Peer>
struct Workload {
  std::string name;
  std::vector<Member> members;
  std::vector<Peer> peer_members;
  Start start;
  std::vector<double> times;
  bool is_stiff = false;

  using Solve = void (*)(const Peer&, peers::Vector, const std::vector<double>&, double, double*);

  /// A peer gets its result's memory in the same way as the library.
  Eigen::VectorXd run_peer(Solve solve, std::size_t count,
                           double tolerance = peer_tolerance) const {
    Eigen::VectorXd out(static_cast<Eigen::Index>(7 * count * times.size()));
    malaria::detail::prefer_huge_pages(out);
    peers::Vector x{};
    std::copy(start.begin(), start.end(), x.begin());
    for (std::size_t i = 0; i < count; ++i) {
      solve(peer_members[i], x, times, tolerance, out.data() + 7 * i * times.size());
    }
    return out;
  }

  Table peer_table(Solve solve, double tolerance = peer_tolerance) const {
    return run_peer(solve, checked_members, tolerance)
        .template reshaped<Eigen::RowMajor>(Eigen::AutoSize, 7);
  }

  /// The root mean square over members of the largest error, relative to 1 + x.
  double error(const Table& found, const Table& exact) const {
    const auto rows = std::ssize(times);
    const Table relative = (found - exact).array().abs() / (1 + exact.array().abs());
    double sum = 0;
    for (Eigen::Index row = 0; row < exact.rows(); row += rows) {
      sum += std::pow(relative.middleRows(row, rows).maxCoeff(), 2);
    }
    return std::sqrt(sum / checked_members);
  }

  double own_error(double tolerance, const Table& exact, Simd simd, malaria::Method method) const {
    const std::vector<Member> some(members.begin(), members.begin() + checked_members);
    const auto runs = malaria::ensemble::simulate(
        some, start, times, {.rtol = tolerance, .atol = tolerance, .method = method, .simd = simd});
    Table found(exact.rows(), 7);
    for (std::size_t i = 0; i < some.size(); ++i) {
      found.middleRows(static_cast<Eigen::Index>(i * times.size()), std::ssize(times)) =
          runs.states(i);
    }
    return error(found, exact);
  }

  double matching_tolerance(Solve solve, const Table& exact, const char* peer,
                            Simd simd = Simd::widest,
                            malaria::Method method = malaria::Method::automatic) const {
    const double target = error(peer_table(solve), exact);
    double tolerance = 1e-5;
    while (own_error(tolerance, exact, simd, method) > target) tolerance /= std::pow(10, 1.0 / 16);
    std::printf("  %-14s error %.1e; ours %.1e at tolerance %.1e, and %.1e at 1e-8\n", peer, target,
                own_error(tolerance, exact, simd, method), tolerance,
                own_error(1e-8, exact, simd, method));
    return tolerance;
  }

  void run_own(double tolerance, Simd simd, int threads = 1,
               malaria::Method method = malaria::Method::automatic) const {
    malaria::ensemble::simulate(
        members, start, times,
        {.rtol = tolerance, .atol = tolerance, .method = method, .threads = threads, .simd = simd});
  }

  static void print(const std::string& what, benchmark::Ratio ratio, double factor = 1) {
    std::printf("  %-46s %7.2f ± %.2f\n", what.c_str(), factor * ratio.median,
                factor * ratio.spread);
  }

  /// A slow peer is timed on the first members only; `odeint_share` says one in how many.
  void compare(std::size_t odeint_share = 16) const {
    std::printf("%s, %zu members\n", name.c_str(), members.size());
    const Table exact = peer_table(peers::odeint<Peer>, 1e-13);
    const double tolerance = matching_tolerance(peers::odeint<Peer>, exact, "Odeint");
    const double loose = matching_tolerance(peers::cvode<Peer>, exact, "CVODE");
    const double single =
        matching_tolerance(peers::odeint<Peer>, exact, "Odeint, singly", Simd::scalar);
    const auto odeint = [&] { run_peer(peers::odeint<Peer>, members.size() / odeint_share); };
    const auto share = static_cast<double>(odeint_share);
    for (const Simd simd : malaria::ensemble::supported_simd()) {
      if (simd < Simd::avx2 && simd != malaria::ensemble::supported_simd().back()) continue;
      print("times faster than Odeint, " + std::string(to_string(simd)),
            benchmark::time_ratio(odeint, [&] { run_own(tolerance, simd); }), share);
    }
    print("times faster than Odeint, both at 1e-8",
          benchmark::time_ratio(odeint, [&] { run_own(1e-8, Simd::widest); }), share);
    if (times.size() == 2 && !is_stiff) {
      const double tight = matching_tolerance(peers::odeint<Peer>, exact, "Odeint, 5(4)",
                                              Simd::widest, malaria::Method::dopri5);
      print("times faster than the 5(4) pair",
            benchmark::time_ratio([&] { run_own(tight, Simd::widest, 1, malaria::Method::dopri5); },
                                  [&] { run_own(tolerance, Simd::widest); }));
    }
    print("times faster than CVODE",
          benchmark::time_ratio([&] { run_peer(peers::cvode<Peer>, members.size() / 256); },
                                [&] { run_own(loose, Simd::widest); }, 5),
          256);
    print("two threads, times faster than one",
          benchmark::time_ratio([&] { run_own(tolerance, Simd::widest); },
                                [&] { run_own(tolerance, Simd::widest, 2); }));
    const auto singly = [&] {
      for (std::size_t i = 0; i < members.size() / odeint_share; ++i) {
        malaria::simulate(members[i], start, times, {.rtol = single, .atol = single});
      }
    };
    print("single simulate, share of Odeint's time", benchmark::time_ratio(singly, odeint));
  }
};

template <class M>
void compare_plain(const std::string& name, const std::vector<M>& members, const Start& start,
                   double days) {
  Workload<M, M>{name + ", end state", members, members, start, {0, days}}.compare();
  Workload<M, M>{name + ", weekly", members, members, start, malaria::time_grid(0, days, 7)}
      .compare();
}

template <class M>
void compare_file(const std::string& name, const std::vector<M>& members, const Start& start,
                  double days) {
  const malaria::DynamicModel file(malaria::parse_model(malaria::to_model_file(M{}), ""));
  std::vector<malaria::DynamicModel> read(members.size(), file);
  for (std::size_t i = 0; i < read.size(); ++i)
    data_of(read[i]).values = malaria::detail::parameter_values(members[i]);
  Workload<malaria::DynamicModel, M>{name, read, members, start, {0, days}}.compare();
  for (const Simd simd : malaria::ensemble::supported_simd()) {
    if (simd < Simd::avx2) continue;
    const auto run = [&](const auto& all) {
      malaria::ensemble::simulate(all, start, {0, days}, {.threads = 1, .simd = simd});
    };
    benchmark::print("ensemble, time over the struct's, " + std::string(to_string(simd)),
                     benchmark::time_ratio([&] { run(read); }, [&] { run(members); }));
  }
  const support::MachineCodeSetting interpreted(false);
  Workload<malaria::DynamicModel, M>{
      name + ", with the headers alone", read, members, start, {0, days}}
      .compare();
}

}  // namespace

int main() {
  using Spitr = malaria::Spitr<>;
  using Chitnis = malaria::Chitnis<>;
  const Start spitr_start{900, 50, 50, 0, 0, 4500, 500};
  const Start chitnis_start{500, 10, 30, 0, 4000, 100, 50};
  const std::vector<Chitnis> chitnis = benchmark::varied<Chitnis>(8192);
  compare_plain("Spitr, 1 year", benchmark::varied<Spitr>(16384), spitr_start, 365);
  compare_plain("Chitnis, 10 years", chitnis, chitnis_start, 3650);

  compare_file("Spitr from a model file, 1 year, end state", benchmark::varied<Spitr>(16384),
               spitr_start, 365);
  compare_file("Chitnis from a model file, 10 years, end state", chitnis, chitnis_start, 3650);

  std::vector<malaria::Scenario<Chitnis>> scenarios;
  std::vector<peers::SeasonalChitnis> forced;
  for (const Chitnis& model : chitnis) {
    scenarios.emplace_back(model).seasonal("mosquito_birth_rate", {.amplitude = 0.5});
    forced.push_back({model, 0.5});
  }
  Workload<malaria::Scenario<Chitnis>, peers::SeasonalChitnis>{
      "Chitnis, 10 seasonal years, end state", scenarios, forced, chitnis_start, {0, 3650}}
      .compare(64);

  std::vector<Spitr> mixed = benchmark::varied<Spitr>(2560);
  for (std::size_t i = 0; i < mixed.size(); i += 20) mixed[i].treated_recovery_rate = 1000;
  Workload<Spitr, Spitr>{
      "Spitr, 1 year, one in 20 stiff", mixed, mixed, spitr_start, {0, 365}, true}
      .compare(32);

  std::printf("Spitr, 1 year, all stiff\n");
  std::vector<Spitr> stiff = benchmark::varied<Spitr>(512);
  for (Spitr& member : stiff) member.treated_recovery_rate *= 7000;
  const auto singly = [&] {
    for (const Spitr& member : stiff) simulate(member, spitr_start, {0, 365});
  };
  for (const Simd simd : malaria::ensemble::supported_simd()) {
    if (simd < Simd::avx2) continue;
    benchmark::print(
        "times faster than single runs, " + std::string(to_string(simd)),
        benchmark::time_ratio(singly, [&] {
          malaria::ensemble::simulate(stiff, spitr_start, {0, 365}, {.threads = 1, .simd = simd});
        }));
  }

  std::printf("Chitnis, 10 years, weekly, one compartment\n");
  const std::vector<double> weeks = malaria::time_grid(0, 3650, 7);
  benchmark::print(
      "times faster than keeping all",
      benchmark::time_ratio(
          [&] { malaria::ensemble::simulate(chitnis, chitnis_start, weeks, {.threads = 1}); },
          [&] {
            malaria::ensemble::observe(chitnis, chitnis_start, weeks, "I_h", {.threads = 1});
          }));

  std::printf("Chitnis, 1000 years, steps\n");
  const auto steps = [&](malaria::Method method) {
    const auto counts = simulate(Chitnis{}, chitnis_start, {0, 365000}, {.method = method}).steps;
    return static_cast<double>(counts.accepted + counts.rejected);
  };
  const double automatic = steps(malaria::Method::automatic);
  const double explicit_steps = steps(malaria::Method::dopri5);
  std::printf("  explicit %.0f, automatic %.0f: %.1f times fewer\n", explicit_steps, automatic,
              explicit_steps / automatic);
}
