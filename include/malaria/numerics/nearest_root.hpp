// Finds the root of a function of one variable that is nearest to a given value. Critical values
// and calibration need this, where the function can have several roots, or be undefined in places.
//
// The function is probed at growing distances on both sides. A change of sign between two probes
// brackets a root. A local minimum of its size is searched too, since it may hide a pair of roots.
#pragma once

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <optional>

#include "malaria/numerics/containers.hpp"
#include "malaria/numerics/roots.hpp"

namespace malaria::detail {

class NearestRoot {
 public:
  /// The function whose root is sought. Its values should be of about unit size, and it returns
  /// nothing where it is undefined.
  using Function = std::function<std::optional<double>(double)>;

  struct Probe {
    double place = 0;
    std::optional<double> value{};
  };

  /// The probe that came closest to zero.
  Probe closest;

  /// Searches from `lower` to `upper`. A change of sign at which the function does not fall below
  /// `tolerance` is taken for a jump, and not a root. A value below `exact` counts as a root at
  /// once.
  NearestRoot(Function f, double lower, double upper, double tolerance, double exact = epsilon / 2)
      : f_(std::move(f)), lower_(lower), upper_(upper), tolerance_(tolerance), exact_(exact) {}

  /// Probes outward on both sides, until neither side can hold a nearer root than the best so far.
  std::optional<double> nearest_to(double centre) {
    const List<double> places = places_about(centre);
    const Index middle = std::find(places.begin(), places.end(), centre) - places.begin();
    List<Probe> probes(places.size());
    probes[middle] = probe(centre);
    if (size_of(probes[middle]) <= 4 * epsilon) return centre;

    std::optional<double> best;
    const auto consider = [&](std::optional<double> root) {
      if (root && (!best || std::abs(*root - centre) < std::abs(*best - centre))) best = root;
    };
    Index low = middle;
    Index high = middle;
    while (true) {
      // A pair of roots can hide between two probes of one sign. The sign of that is a local
      // minimum, which shows only when the next probe beyond it is known. So each side counts as
      // searched only up to its second outermost probe.
      const double below = low == 0 ? infinity : centre - places[std::min(low + 1, middle)];
      const double above =
          high + 1 == places.size() ? infinity : places[std::max(high - 1, middle)] - centre;
      if (minimum(below, above) >= (best ? std::abs(*best - centre) : infinity)) return best;
      const Index side = below < above ? -1 : 1;
      const Index next = side < 0 ? --low : ++high;
      probes[next] = probe(places[next]);
      consider(crossing(probes[next - side], probes[next]));
      if (high - low < 2) continue;
      const Probe& inner = probes[next - 2 * side];
      if (const auto dip = dip_between(inner, probes[next - side], probes[next])) {
        consider(crossing(inner, *dip));
        consider(crossing(*dip, probes[next]));
      }
    }
  }

  /// A root reached by secant steps that grow until they bracket it. It is quick where the
  /// function is monotonic, and gives up where it is not.
  std::optional<double> downhill_from(double centre) {
    const bool by_ratio = centre > 0 && lower_ >= 0;
    const double unit = centre == 0 ? 1.0 : std::abs(centre);
    const auto at_offset = [&](double offset) {
      return probe(std::clamp(by_ratio ? centre * std::exp(offset) : centre + unit * offset, lower_,
                              upper_));
    };
    Array<double, 2> offsets{{0, centre < upper_ ? 0.1 : -0.1}};
    Array<Probe, 2> last{{at_offset(offsets[0]), at_offset(offsets[1])}};
    for (int step = 0; step < 12 && last[0].value && last[1].value; ++step) {
      if (*last[0].value * *last[1].value <= 0) return crossing(last[0], last[1]);
      const double derivative = (*last[1].value - *last[0].value) / (offsets[1] - offsets[0]);
      if (derivative == 0) break;
      const Index better = size_of(last[1]) < size_of(last[0]) ? 1 : 0;
      offsets = {{offsets[better],
                  offsets[better] - std::clamp(1.1 * *last[better].value / derivative, -2.0, 2.0)}};
      last = {{last[better], at_offset(offsets[1])}};
    }
    return std::nullopt;
  }

 private:
  static double size_of(const Probe& p) { return std::abs(p.value.value_or(infinity)); }

  Probe probe(double place) {
    const Probe result{place, f_(place)};
    if (size_of(result) < size_of(closest)) closest = result;
    return result;
  }

  /// Where to probe: densely near the centre, and out to 15 decades on either side.
  List<double> places_about(double centre) const {
    List<double> places{0.0, centre};
    const double size = centre == 0 ? 1.0 : std::abs(centre);
    for (double factor = 1; factor < 1e15; factor *= factor < 100 || centre == 0 ? 1.5 : 4.0) {
      for (const double place : {size * factor, size / factor})
        places.insert(places.end(), {place, -place});
    }
    for (double offset = 0.02 * size; offset < 4 * size;
         offset = minimum(1.6 * offset, offset + size / 8)) {
      places.insert(places.end(), {centre - offset, centre + offset});
    }
    for (int k = 0; k <= 20 && upper_ - lower_ <= 1; ++k)
      places.push_back(std::lerp(lower_, upper_, k / 20.0));
    std::erase_if(places, [&](double place) {
      return place != centre && !(place >= lower_ && place <= upper_);
    });
    std::sort(places.begin(), places.end());
    places.erase(std::unique(places.begin(), places.end()), places.end());
    return places;
  }

  /// The root between two probes, if they differ in sign.
  std::optional<double> crossing(Probe a, Probe b) {
    if (!a.value) std::swap(a, b);
    if (!a.value) return std::nullopt;
    // A function often crosses zero just before it becomes undefined, so bisect toward that edge.
    for (int halving = 0; halving < 50 && !b.value; ++halving) {
      const Probe between = probe((a.place + b.place) / 2);
      (between.value && *between.value * *a.value > 0 ? a : b) = between;
    }
    if (!b.value || *a.value * *b.value > 0) return std::nullopt;
    const auto value = [&](double place) {
      const double found = probe(place).value.value_or(*b.value);
      return std::abs(found) < exact_ ? 0.0 : found;
    };
    const Probe root = probe(root_between(value, a.place, b.place, *a.value, *b.value));
    return size_of(root) < tolerance_ ? std::optional(root.place) : std::nullopt;
  }

  /// Given three probes of one sign, of which the middle one is closest to zero, looks between them
  /// for a point of the other sign.
  std::optional<Probe> dip_between(const Probe& a, const Probe& b, const Probe& c) {
    if (!a.value || !b.value || !c.value || *a.value * *b.value <= 0 || *b.value * *c.value <= 0)
      return std::nullopt;
    // The margin keeps rounding error on a plateau from looking like a minimum.
    const double margin = size_of(b) * (1 + 1e-9);
    if (size_of(b) > minimum(size_of(a), size_of(c)) || margin > maximum(size_of(a), size_of(c)))
      return std::nullopt;
    const double side = *b.value > 0 ? 1 : -1;
    const auto place = [&](double fraction) { return std::lerp(a.place, c.place, fraction); };
    const auto height = [&](double fraction) {
      return side * probe(place(fraction)).value.value_or(side * 1e300);
    };
    const auto [fraction, lowest] = boost::math::tools::brent_find_minima(height, 0.0, 1.0, 26);
    return lowest <= 0 ? std::optional(Probe{place(fraction), side * lowest}) : std::nullopt;
  }

  Function f_;
  double lower_;
  double upper_;
  double tolerance_;
  double exact_;
};

}  // namespace malaria::detail
