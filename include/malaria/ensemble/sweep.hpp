// A study's output on a regular grid of its inputs, for curves and contour plots.
#pragma once

#include <optional>

#include "malaria/core/detail/parallel.hpp"
#include "malaria/ensemble/output.hpp"

namespace malaria::ensemble {

/// The result of `sweep`.
struct Sweep {
  /// The names of the inputs.
  std::vector<std::string> inputs;
  /// A row of inputs for each point. The last input changes fastest.
  Eigen::MatrixXd points;
  /// The output at each point. There is none where the member failed.
  std::vector<std::optional<double>> values{};
  /// Why those members failed.
  std::vector<Failure> failures{};
};

/// Computes an output of one number at every combination of so many evenly spaced values of each
/// input, from one end of its range to the other. The study's own sample is not used.
///
///     Study study{Chitnis<>{}};
///     study.vary("biting_rate", uniform(0.1, 0.6)).vary("recovery_rate", uniform(0.001, 0.01));
///     const Sweep r0 = sweep(study.r0(), 100);
///
/// `threads` is 0 for all cores. Throws Error if an input has no finite range, if the output has
/// several numbers, or if there would be more than ten million points.
inline Sweep sweep(const Output& output, std::int64_t points, int threads = 0) {
  using detail::Index;
  const detail::UntrappedArithmetic untrapped;
  const detail::OutputData& data = data_of(output);
  const Index inputs = data.inputs.size();
  const double size = std::pow(static_cast<double>(points), static_cast<double>(inputs));
  if (inputs == 0) detail::fail("the study varies nothing; call vary() first");
  if (points < 2 || size > 1e7)
    detail::fail("a sweep needs at least 2 points for each input, and at most 1e7 in all");
  Sweep result{data.inputs.names, Eigen::MatrixXd(std::llround(size), inputs)};
  for (Index d = inputs - 1, stride = 1; d >= 0; --d, stride *= points) {
    const Distribution& range = data.inputs.distributions[d];
    if (!std::isfinite(range(1.0) - range(0.0)))
      detail::fail("a sweep needs a finite range for ", detail::at(result.inputs, d));
    for (Index row = 0; row < result.points.rows(); ++row)
      result.points(row, d) =
          range(static_cast<double>(row / stride % points) / static_cast<double>(points - 1));
  }
  constexpr Index chunk = 1024;
  detail::List<detail::Batch> batches((result.points.rows() + chunk - 1) / chunk);
  const auto rows_of = [&](Index b) { return std::min(chunk, result.points.rows() - b * chunk); };
  detail::parallel_for(batches.size(), threads, [&](Index b) {
    batches[b] = data.evaluate(result.points.middleRows(b * chunk, rows_of(b)));
  });
  result.values.resize(static_cast<std::size_t>(result.points.rows()));
  for (Index b = 0; b < batches.size(); ++b) {
    if (batches[b].values.cols() > 1)
      detail::fail("a sweep needs an output of one number; see last() and peak()");
    for (const Index row : batches[b].sound_rows(rows_of(b)))
      detail::at(result.values, b * chunk + row) = batches[b].values(row, 0);
    for (const Failure& failure : batches[b].failures)
      result.failures.push_back(
          {failure.index + static_cast<std::size_t>(b * chunk), failure.message});
  }
  return result;
}

}  // namespace malaria::ensemble
