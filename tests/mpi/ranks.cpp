// Run under mpirun on two ranks. With an argument, rank 1 goes wrong in that way, and the job must
// end with a message instead of hanging.
#include <iostream>

#include "malaria/ensemble/prcc.hpp"
#include "malaria/ensemble/sobol.hpp"
#include "malaria/ensemble/study.hpp"
#include "malaria/ensemble/summary.hpp"
#include "malaria/models/sis.hpp"
#include "malaria/mpi.hpp"

int main(int argc, char** argv) {
  namespace ensemble = malaria::ensemble;
  const std::string fault = argc > 1 ? argv[1] : "";
  if (fault == "caught") {
    // Both ranks catch an error, of which one comes before its study, and then ask for MPI again.
    const auto program = [](const ensemble::Ranks& ranks) {
      try {
        ensemble::Study study{malaria::Sis<>{}, {.size = 3000}};
        study.vary(ranks.rank == 1 ? "nonsense" : "gamma", ensemble::uniform(0.1, 1));
        summarize(study.r0(), {.ranks = ranks});
      } catch (const malaria::Error& error) {
        std::cout << error.what() << '\n';
      }
    };
    malaria::mpi::run(argc, argv, program);
    try {
      return malaria::mpi::run(argc, argv, program);
    } catch (const malaria::Error& error) {
      std::cout << error.what() << '\n';
      return 0;
    }
  }
  return malaria::mpi::run(argc, argv, [&](const ensemble::Ranks& ranks) {
    const std::string own_fault = ranks.rank == 1 ? fault : "";
    if (own_fault == "before") throw std::runtime_error("planned fault");
    if (own_fault == "leaves") return;

    ensemble::Study study{malaria::Sis<>{}, {.size = 30'000}};
    study.vary("recovery_rate", ensemble::uniform(-0.001, 0.1))
        .vary("gamma", ensemble::log_uniform(0.01, 1));
    const ensemble::Output output = own_fault == "during"
                                        ? study.from_member([](const malaria::Sis<>&) -> double {
                                            throw std::runtime_error("planned fault");
                                          })
                                        : study.r0();
    const ensemble::StudyOptions shared{.threads = 1 + ranks.rank, .ranks = ranks};
    const ensemble::Summary spread = summarize(output, shared);
    const ensemble::Summary alone = summarize(output);
    const bool same =
        spread.mean == alone.mean && spread.quantile(0.3) == alone.quantile(0.3) &&
        spread.failed > 0 && spread.failures == alone.failures &&
        prcc(output, shared).value == prcc(output).value &&
        sobol_indices(output, shared).total.upper == sobol_indices(output).total.upper;
    ensemble::Study village{
        malaria::SisCounts<>{.mosquito_birth_rate = 0, .mosquito_death_rate = 0}, {.size = 3000}};
    village.vary("recovery_rate", ensemble::uniform(0.1, 0.2));
    const ensemble::Output cleared = village.time_cleared({20, 1, 5, 0}, 0, 50);
    if (!same || summarize(cleared, shared).mean != summarize(cleared).mean)
      throw std::runtime_error("the ranks' answer differs from one process's");
    if (ranks.rank == 0) std::cout << ranks.count << " ranks match one process\n";
  });
}
