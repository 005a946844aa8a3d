// A study spread over MPI ranks: mpirun -n 2 mpi_study. The ranges are illustrative.
#include <iostream>
#include <malaria/malaria.hpp>
#include <malaria/mpi.hpp>

#include "support/progress.hpp"

int main(int argc, char** argv) {
  namespace ensemble = malaria::ensemble;
  return malaria::mpi::run(argc, argv, [](const ensemble::Ranks& ranks) {
    ensemble::Study study{malaria::Chitnis<>::low_transmission(), {.size = 1'000'000}};
    study.vary("biting_rate", ensemble::uniform(0.15, 0.5));
    study.vary("recovery_rate", ensemble::log_uniform(0.001, 0.01));

    ensemble::StudyOptions options{.threads = 1, .ranks = ranks};
    if (ranks.rank == 0) options.progress = example::progress_bar("R0");
    const ensemble::Summary r0 = summarize(study.r0(), options);
    if (ranks.rank == 0) std::cout << malaria::to_csv(r0);
  });
}
