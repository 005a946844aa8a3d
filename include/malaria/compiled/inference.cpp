// Part of malaria::compiled: fits and posteriors.
#include "malaria/inference/detail/fitting.hpp"
#include "malaria/inference/detail/sampler.hpp"

namespace malaria::detail {

template Fitted run_fit<>(const FitTask& task, const FitOptions& options);
template Sampled run_sampler<>(const FitTask& task, const PosteriorOptions& options,
                               bool with_rows);
template Vector start_at<>(const SiteTask& site, const Vector& draw, double start_time);

}  // namespace malaria::detail
