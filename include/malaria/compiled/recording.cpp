// Part of malaria::compiled: the passes on a recording, and sparse solves.
#include "malaria/core/detail/preparation.hpp"
#include "malaria/numerics/sparse_lu.hpp"

namespace malaria::detail {

template RecordedModelPtr prepare_recording<>(Recording recording, SparseLuMaker sparse_lu);
template std::unique_ptr<SparseLu> make_sparse_lu<>();

}  // namespace malaria::detail
