// The Griffin model's cells: by protection, then biting, then age.
#pragma once

#include <cmath>
#include <string>

#include "malaria/models/griffin.hpp"

namespace malaria::detail {

inline constexpr double days_per_year = 365;

/// Gauss-Hermite quadrature: the nodes and weights that integrate polynomials against the standard
/// normal density.
struct GaussHermite {
  List<double> nodes;
  List<double> weights;

  /// The roots of each polynomial lie between those of the one before.
  explicit GaussHermite(int count) {
    for (int degree = 1; degree <= count; ++degree) {
      List<double> ends = std::exchange(nodes, {});
      ends.insert(ends.begin(), -2 * std::sqrt(degree));
      ends.push_back(2 * std::sqrt(degree));
      for (Index k = 0; k < degree; ++k) {
        Interval bracket{ends[k], ends[k + 1]};
        const bool starts_positive = polynomial(degree, bracket.lower) > 0;
        for (int halving = 0; halving < 64; ++halving) {
          const double middle = (bracket.lower + bracket.upper) / 2;
          ((polynomial(degree, middle) > 0) == starts_positive ? bracket.lower : bracket.upper) =
              middle;
        }
        nodes.push_back(bracket.lower);
      }
    }
    for (const double x : nodes)
      weights.push_back(1 / (count * std::pow(polynomial(count - 1, x), 2)));
  }

  static double polynomial(int degree, double x) {
    double before = 0;
    double value = 1;
    for (int k = 0; k < degree; ++k)
      before = std::exchange(value, (x * value - std::sqrt(k) * before) / std::sqrt(k + 1));
    return value;
  }
};

struct GriffinClasses {
  struct Protection {
    bool net;
    bool spray;
  };

  List<double> ages;    // lower edges, in days
  List<double> ageing;  // the rate into the next class
  GaussHermite biting;
  List<Protection> protections;
  Strata stages;
  Strata cells;
  /// Mothers' immunity is read between this class and the next, this far toward the next.
  int mothers = 0;
  double older_mothers = 0;

  explicit GriffinClasses(const GriffinOptions& options)
      : biting(within("biting_classes", options.biting_classes, 50)),
        stages(within("delay_stages", options.delay_stages, 1000)),
        cells(1) {
    std::vector<std::string> age_labels;
    for (const double edge : options.age_edges) {
      require("Griffin", "an age edge", edge, nonnegative);
      if (ages.empty() ? edge != 0 : edge * days_per_year <= ages.back()) {
        fail("Griffin: the age edges must start at 0 and increase, but ", edge,
             ages.empty() ? " is the first" : " follows " + age_labels.back());
      }
      if (!ages.empty()) ageing.push_back(1 / (edge * days_per_year - ages.back()));
      ages.push_back(edge * days_per_year);
      age_labels.push_back(text(edge));
    }
    ageing.push_back(0);
    find_mothers();
    std::vector<std::string> labels;
    for (const bool spray : {false, true}) {
      for (const bool net : {false, true}) {
        if ((net && !options.nets) || (spray && !options.spraying)) continue;
        protections.push_back({net, spray});
        labels.emplace_back(net ? (spray ? "both" : "net") : (spray ? "spray" : "none"));
      }
    }
    cells = Strata(labels) * Strata(options.biting_classes) * Strata(age_labels);
  }

  std::vector<double> rough_shares() const {
    std::vector<double> shares;
    for (Index c = 0; c < cells.size(); ++c) {
      const Index i = c % ages.size();
      shares.push_back(biting.weights[c / ages.size() % biting.nodes.size()] *
                       share_aged(ages[i], upper_age(i)));
    }
    return shares;
  }

  /// The fraction of age class i that lies in a band.
  double share_within(Index i, const AgeBand& band) const {
    const double from = std::clamp(band.from * days_per_year, ages[i], upper_age(i));
    const double to = std::clamp(band.to * days_per_year, ages[i], upper_age(i));
    return share_aged(from - ages[i], to - ages[i]) / share_aged(0, upper_age(i) - ages[i]);
  }

 private:
  static int within(const char* name, int count, int most) {
    if (count < 1 || count > most)
      fail("Griffin: ", name, " is ", count, ", but must be from 1 to ", most);
    return count;
  }

  /// The fraction of people between two ages, at the default death rate.
  static double share_aged(double from, double to) {
    return std::exp(-from / 7665) - std::exp(-to / 7665);
  }
  double upper_age(Index i) const { return i + 1 < ages.size() ? ages[i + 1] : infinity; }

  void find_mothers() {
    constexpr double age = 20 * days_per_year;
    if (ages.empty() || ages.back() < age)
      fail("Griffin: one age class must start at 20 years or later, for the immunity of mothers");
    while (ages[mothers + 1] < age) ++mothers;
    const double lower_width = 1 / ageing[mothers];
    const double upper_width = ageing[mothers + 1] > 0 ? 1 / ageing[mothers + 1] : lower_width;
    older_mothers = (age - ages[mothers] - lower_width / 2) / ((lower_width + upper_width) / 2);
  }
};

}  // namespace malaria::detail
