// Part of malaria::compiled: the passes on a recording, and sparse solves.
#include "malaria/core/detail/preparation.hpp"
#include "malaria/numerics/sparse_lu.hpp"

namespace malaria::detail {

template RecordedModelPtr prepare_recording<>(Recording recording, SparseLuMaker sparse_lu);
template std::unique_ptr<SparseLu> make_sparse_lu<>();

template <class Memory>
void malaria_compiled_needs_the_same_march_and_eigen_flags_as_this_file() {}
template void
malaria_compiled_needs_the_same_march_and_eigen_flags_as_this_file<ThisFilesEigenMemory>();

}  // namespace malaria::detail
