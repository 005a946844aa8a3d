// Part of malaria::compiled: traces, and sparse solves.
#include "malaria/core/detail/preparation.hpp"
#include "malaria/numerics/sparse_lu.hpp"

namespace malaria::detail {

template RecordedModelPtr prepare_recording<>(Recording recording, SparseLuMaker sparse_lu);
template std::unique_ptr<SparseLu> make_sparse_lu<>();

}  // namespace malaria::detail
