// A libFuzzer target for the readers; docs/architecture.md has the command.
#include <cstdint>
#include <cstdlib>

#include "malaria/io/model_file.hpp"
#include "malaria/io/read_mixing.hpp"
#include "malaria/io/read_parameters.hpp"
#include "malaria/io/read_series.hpp"
#include "malaria/models/chitnis.hpp"
#include "malaria/simulation/detail/timeline.hpp"

namespace {

/// Goes through a model's first events and its claims' formulas, and reads its export back.
void use_model(const malaria::DynamicModel& model) {
  namespace detail = malaria::detail;
  if (model.size() < 1) std::abort();
  const detail::Description& about = detail::describe(model);
  const std::string exported = malaria::to_model_file(model);
  const detail::List<double> values = detail::parameter_values(model);
  detail::List<double> x(about.size(), 1.0);
  for (detail::Index k = 0; about.claims && k < about.claims->all.size(); ++k)
    about.claims->all[k].value({values.data(), values.data(), 0, x.data(), 2});
  const std::array times{0.0, 400.0};
  detail::Timeline timeline = detail::timeline_of(about, values, detail::no_schedule, times);
  timeline.begin(0);
  for (int phase = 0; phase < 20 && timeline.phase.end < times[1]; ++phase) {
    timeline.apply_impulses(x);
    timeline.enter(timeline.phase.end);
  }
  if (malaria::parse_model(exported, "export").size() != model.size()) std::abort();
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  namespace detail = malaria::detail;
  const std::string_view bytes(reinterpret_cast<const char*>(data), size);
  try {
    if (!detail::parameters_admitted(
            malaria::parse_parameters<malaria::Chitnis<>>(bytes, "", {}).model))
      std::abort();
  } catch (const malaria::Error&) {
    // A refusal is a right answer.
  }
  try {
    const malaria::ReadOptions options{
        .value_column = size % 4 == 0 ? "n" : "",
        .total = size % 3 == 0,
        .count_by = size % 7 == 0 ? malaria::Calendar::months : malaria::Calendar::automatic,
        .year = size % 2 == 0 ? 2020 : 0,
        .total_of_reported = size % 5 == 0,
        .cumulative = size % 11 == 0,
        .dash_is_zero = size % 13 == 0};
    const malaria::Series series = malaria::parse_series(bytes, "", options);
    for (std::size_t i = 0; i < series.times.size(); ++i) {
      const bool sorted = i == 0 || series.times[i - 1] < series.times[i];
      if (!sorted || !std::isfinite(series.times[i]) || !std::isfinite(series.values.at(i)))
        std::abort();
    }
  } catch (const malaria::Error&) {
    // As above.
  }
  try {
    detail::parse_mixing(bytes, "", nullptr, {});
  } catch (const malaria::Error&) {
    // As above.
  }
  try {
    use_model(malaria::parse_model(bytes, "fuzz"));
  } catch (const malaria::Error&) {
    // As above.
  }
  return 0;
}
