// Part of malaria::compiled: saved fits and their projections.
#include "malaria/inference/detail/projector.hpp"
#include "malaria/io/detail/saved_fits/reader.hpp"
#include "malaria/io/detail/saved_fits/saver.hpp"

namespace malaria::detail {

template Projection projection_of<>(const SavedFit& fit, const Scenario<DynamicModel>& campaign,
                                    const ProjectionOptions& options);
template SavedFit save_fit_files<>(const std::filesystem::path& path, const FitTask& task,
                                   const Measurements& data, const Fit<DynamicModel>& fit,
                                   const SaveOptions& options);
template SavedFit read_fit_files<>(const std::filesystem::path& path);

}  // namespace malaria::detail
