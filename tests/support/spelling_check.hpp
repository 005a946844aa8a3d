// Compares the flows that are recovered from each spelling of a random model with its true flows.
#pragma once

#include "malaria/analysis/next_generation.hpp"
#include "support/model_text.hpp"
#include "support/spelled_models.hpp"

namespace support {

/// The total rate between each pair of ends, with a star for new infections, at an arbitrary state.
inline std::map<std::string, double> flows_of(const malaria::DynamicModel& model) {
  namespace detail = malaria::detail;
  const detail::System system = detail::system_of(model).at_time(100);
  const Eigen::VectorXd rates = system.rates(Eigen::VectorXd::LinSpaced(model.size(), 0.11, 0.23));
  std::map<std::string, double> flows;
  for (int k = 0; k < rates.size(); ++k) {
    const detail::Arc& arc = system.recorded().declared[k];
    const auto end = [&](detail::Index i) { return i < 0 ? "" : system.model().name_of(i); };
    flows[detail::text(arc.infection ? "*" : "", end(arc.from), "->", end(arc.to))] += rates[k];
  }
  return flows;
}

struct SpellingTally {
  int models = 0;
  /// The models whose flows depend on the spelling.
  int varying = 0;
  int forms = 0;
  /// The forms with another R0 or other infections than the true ones, and those with a warning.
  int wrong = 0;
  int false_warnings = 0;
  int misprints_found = 0;
  /// The first model file that was counted against the library.
  std::string example;

  void add(std::uint64_t seed) {
    SpelledModel model(seed);
    const malaria::DynamicModel truth = parsed(model.as_flows());
    const double r0 = malaria::basic_reproduction_number(truth);
    std::map<std::string, double> first;
    bool varies = false;
    for (const Spelling spelling : all_spellings) {
      const std::string source = model.as_equations(spelling);
      const malaria::DynamicModel typed = parsed(source);
      if (first.empty()) first = flows_of(typed);
      const bool differs = !are_same(flows_of(typed), first);
      const bool is_wrong = !are_same(infections_of(typed), infections_of(truth)) ||
                            !is_near(malaria::basic_reproduction_number(typed), r0);
      ++forms;
      varies |= differs;
      wrong += is_wrong ? 1 : 0;
      false_warnings += warns(typed) ? 1 : 0;
      if (example.empty() && (differs || is_wrong || warns(typed)))
        example = source + typed.understood();
    }
    ++models;
    varying += varies ? 1 : 0;
    misprints_found += warns(parsed(model.with_misprint())) ? 1 : 0;
  }

 private:
  using Rates = std::map<std::string, double>;

  static bool warns(const malaria::DynamicModel& model) {
    return model.understood().find("Warning") != std::string::npos;
  }
  static bool is_near(double a, double b) { return std::abs(a - b) <= 1e-9 * std::abs(b); }
  static bool are_same(const Rates& a, const Rates& b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(), [](const auto& p, const auto& q) {
      return p.first == q.first && is_near(p.second, q.second);
    });
  }
  static Rates infections_of(const malaria::DynamicModel& model) {
    Rates flows = flows_of(model);
    std::erase_if(flows, [](const auto& flow) { return flow.first[0] != '*'; });
    return flows;
  }
};

}  // namespace support
