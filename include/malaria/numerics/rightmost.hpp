// Whether a large sparse matrix J is stable, and its rightmost eigenvalues.
//
// The Cayley transform (s + J)(s - J)^-1 shrinks every mode that decays and no other, for any s >
// 0. So if a product of them shrinks a random vector to nothing, J is stable, whatever Arnoldi's
// method may have missed. Shifts across all time scales make that quick. Decaying modes that are
// known exactly are projected out (Schur deflation), since the least damped would set the pace.
#pragma once

#include "malaria/numerics/krylov.hpp"
#include "malaria/numerics/random.hpp"

namespace malaria::detail {

template <class = OnUse>
class RightmostEigenvalues {
 public:
  /// Gives the resolvent (shift - J)^-1 as a linear map.
  using Resolvents = std::function<LinearMap(double shift)>;

  List<Eigenvalue> found;
  /// Whether the eigenvalues are sure to give the right verdict.
  bool is_sure = false;

  /// `slowest` and `fastest` are rough bounds on J's rates. `mask` is 0 for unused coordinates.
  RightmostEigenvalues(Resolvents resolvent, const Vector& mask, double slowest, double fastest)
      : resolvent_(std::move(resolvent)), start_(mask), noise_(eigenvalue_rounding * fastest) {
    Random random(1);
    for (double& element : start_) element *= random.uniform(-1, 1);
    const double nearest = search_near_zero(1e-3 * slowest);
    is_sure = any_persists() || sweep(std::clamp(nearest, noise_, fastest), fastest);
  }

 private:
  static constexpr Index dimensions = 40;
  /// An eigenvalue is listed if its residual is below this fraction of it.
  static constexpr double converged = 1e-9;
  /// A residual below this fraction of the real part settles its sign, even in a tight cluster.
  static constexpr double sign_is_clear = 1e-4;
  /// A random vector that shrinks to this has vanished. It is also about the probability that the
  /// vector had so small a component along a growing mode.
  static constexpr double vanished = 1e-10;
  /// A mode is projected out if its residual is below this fraction of its rate of decay.
  static constexpr double exact_mode = 1e-7;
  /// Enough for an oscillation that loses 1% in a period.
  static constexpr int most_sweeps = 8192;

  bool any_persists() const {
    return std::any_of(found.begin(), found.end(),
                       [](const Eigenvalue& e) { return e.value.real() >= -e.noise; });
  }

  void keep(std::complex<double> value, double error) {
    const bool grows = value.real() > noise_ && error < sign_is_clear * value.real();
    if (!grows && !(error <= converged * std::abs(value) + noise_)) return;
    for (const Eigenvalue& known : found) {
      if (std::abs(known.value - value) <= 1e3 * (error + known.noise)) return;
    }
    found.push_back({value, noise_ + error});
    if (value.imag() != 0) found.push_back({std::conj(value), noise_ + error});
  }

  void deflate(const Arnoldi<>& arnoldi, const RitzPair& pair) {
    const Index known = decaying_.size();
    for (Index part = 0; part < (pair.value.imag() == 0 ? 1 : 2); ++part) {
      Vector mode = arnoldi.vector_of(pair, part);
      const double before = length_of(mode);
      orthogonalise(decaying_, mode);
      // If a mode is nearly in the span of the known ones, what is left of it is mostly error.
      if (!(length_of(mode) > 1e-2 * before)) {
        decaying_.erase(decaying_.begin() + known, decaying_.end());
        return;
      }
      decaying_.push_back(mode / length_of(mode));
    }
  }

  /// Shift-and-invert Arnoldi, with shifts ever closer to the rightmost real eigenvalue so as to
  /// separate it from a cluster. Returns the size of the smallest eigenvalue.
  double search_near_zero(double shift) {
    double nearest = infinity;
    Vector start = start_;
    for (int round = 0; round < 6; ++round) {
      Arnoldi<> arnoldi(resolvent_(shift), start, dimensions);
      while (arnoldi.grow()) {
      }
      const List<RitzPair> pairs = arnoldi.pairs();
      if (pairs.empty()) break;
      const auto error_of = [](const RitzPair& p) { return p.residual / std::norm(p.value); };
      for (const RitzPair& pair : pairs) {
        const std::complex<double> value = std::conj(shift - 1.0 / std::conj(pair.value));
        keep(value, error_of(pair));
        if (round == 0 && error_of(pair) < -exact_mode * value.real()) deflate(arnoldi, pair);
      }
      const std::complex<double> leading = shift - 1.0 / pairs[0].value;
      nearest = minimum(nearest, std::abs(leading));
      if (error_of(pairs[0]) <= converged * std::abs(leading) + noise_) break;
      const double closer =
          leading.real() + 0.02 * (shift - leading.real()) + 2 * error_of(pairs[0]);
      if (std::abs(leading.imag()) > std::abs(shift - leading.real())) break;
      shift = closer;
      start = arnoldi.vector_of(pairs[0]);
    }
    return nearest;
  }

  /// Applies the Cayley transforms again and again. Returns true once a random vector
  /// has vanished, or a mode is found that does not decay.
  bool sweep(double slowest, double fastest) {
    List<double> shifts;
    List<LinearMap> inverses;
    for (double shift = slowest; shift < 6 * fastest; shift *= 6) {
      shifts.push_back(shift);
      inverses.push_back(resolvent_(shift));
    }
    const auto transform = [&](Index k, const Vector& x) -> Vector {
      return 2 * shifts[k] * inverses[k](x) - x;
    };
    const LinearMap product = [&](Vector x) {
      for (Index k = 0; k < shifts.size(); ++k) x = transform(k, x);
      return x;
    };
    Vector x = start_;
    List<double> shrinkage(shifts.size());  // the logarithm of what each transform last did to x
    double log_size = 0;
    double last_log_size = infinity;  // at the last count that was a power of two
    for (int count = 1; count <= most_sweeps; ++count) {
      // Soon only a few modes are left, and only the shifts near them help. The others are tried
      // now and then.
      const double best = *std::max_element(shrinkage.begin(), shrinkage.end());
      for (Index k = 0; k < shifts.size(); ++k) {
        if (count % 16 != 0 && best > 0 && shrinkage[k] < best / 3) continue;
        x = transform(k, x);
        for (const Vector& mode : decaying_) x -= mode.dot(x) * mode;
        const double size = length_of(x);
        if (size == 0 || !(size < infinity)) return size == 0;
        x /= size;
        shrinkage[k] = -std::log(size);
        log_size -= shrinkage[k];
      }
      const bool is_gone = log_size < std::log(vanished);
      const bool is_due = (count & (count - 1)) == 0;
      const bool stalls =
          is_due && log_size > std::exchange(last_log_size, log_size) - 1 && count >= 32;
      if (!is_gone && !stalls) continue;
      search_least_damped(product, x, shifts, inverses);
      if (is_gone || any_persists()) return true;
    }
    return false;
  }

  /// Finds the modes that the product shrinks least. They are the slowest ones, or weakly damped
  /// oscillations.
  void search_least_damped(const LinearMap& product, const Vector& start,
                           const List<double>& shifts, const List<LinearMap>& inverses) {
    Arnoldi<> arnoldi(product, start, dimensions);
    while (arnoldi.grow()) {
    }
    const List<RitzPair> pairs = arnoldi.pairs();
    for (Index p = 0; p < std::min<Index>(pairs.size(), 4); ++p) {
      Vector mode = arnoldi.vector_of(pairs[p]);
      // Each resolvent gives an estimate of the eigenvalue, and the one with the nearest shift is
      // best.
      std::complex<double> best;
      double least = infinity;
      for (Index k = 0; k < shifts.size(); ++k) {
        Arnoldi<> local(inverses[k], mode, pairs[p].value.imag() == 0 ? 1 : 2);
        while (local.grow()) {
        }
        for (const RitzPair& pair : local.pairs()) {
          const double error = pair.residual / std::norm(pair.value);
          const std::complex<double> value = shifts[k] - 1.0 / pair.value;
          if (error >= least || shifts[k] > 6 * std::abs(value) || 6 * shifts[k] < std::abs(value))
            continue;
          least = error;
          best = value;
        }
      }
      keep(best, least);
    }
  }

  Resolvents resolvent_;
  Vector start_;
  List<Vector> decaying_;  // an orthonormal basis of the modes that are projected out
  double noise_;
};

}  // namespace malaria::detail
