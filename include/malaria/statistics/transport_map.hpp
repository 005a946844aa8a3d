// A change of coordinates that straightens a density's curved ridges: a triangular transport map
// of the simplest kind.
//
// Where sites share a recovery rate, each site's density and reporting must change with it, along a
// narrow curve. A move of one coordinate alone is then nearly always rejected. The map subtracts
// from each coordinate its polynomial regression on earlier ones. Its Jacobian is triangular with
// ones on the diagonal, so densities stay as they are, however poor the regression is.
#pragma once

#include <Eigen/Cholesky>
#include <algorithm>

#include "malaria/numerics/matrix.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class TransportMap {
 public:
  /// The last of the `blocks` is shared. A coordinate is regressed on the shared ones and on those
  /// before it in its own block. One with a period other than 0 is an angle. The map changes
  /// nothing until it is fitted.
  TransportMap(const List<Indices>& blocks, List<double> periods) : periods_(std::move(periods)) {
    for (auto block = blocks.rbegin(); block != blocks.rend(); ++block) {
      Indices earlier = block == blocks.rbegin() ? Indices{} : blocks.back();
      for (const Index i : *block) {
        if (!earlier.empty()) regressions_.push_back({i, earlier});
        earlier.push_back(i);
      }
    }
  }

  Vector straightened(const Vector& x) const {
    Vector result = x;
    for (const Regression& it : regressions_) result[it.coordinate] -= predicted(it, x);
    return result;
  }

  Vector restored(Vector x) const {
    for (const Regression& it : regressions_) x[it.coordinate] += predicted(it, x);
    return x;
  }

  /// Fits by least squares, with the highest degree that the number of `draws` supports.
  void fit(const List<Vector>& draws) {
    if (draws.empty()) return;
    const auto count = static_cast<double>(draws.size());
    centre_ = draws[0];
    Vector mean = Vector::Zero(centre_.size());
    for (const Vector& x : draws) {
      for (Index i = 0; i < x.size(); ++i) mean[i] += offset(x, i) / count;
    }
    centre_ += mean;
    spread_.setZero(centre_.size());
    for (const Vector& x : draws) {
      for (Index i = 0; i < x.size(); ++i) spread_[i] += offset(x, i) * offset(x, i) / count;
    }
    spread_ = spread_.cwiseSqrt().cwiseMax(1e-100);
    for (Regression& it : regressions_) fit(it, draws);
  }

 private:
  static constexpr Index most_terms = 60;
  static constexpr Index draws_per_term = 12;
  /// A polynomial is wild beyond its data, so it is held at this many standard deviations.
  static constexpr double reach = 8;

  /// A monomial is an earlier one times one of the predictors.
  struct Monomial {
    Index earlier;
    Index predictor;
  };
  struct Regression {
    Index coordinate;
    Indices predictors;
    List<Monomial> monomials{};  // all but the constant, which comes first
    Vector weights{};
  };

  double offset(const Vector& x, Index i) const {
    return periods_[i] > 0 ? std::remainder(x[i] - centre_[i], periods_[i]) : x[i] - centre_[i];
  }

  Vector basis_at(const Regression& it, const Vector& x) const {
    Vector basis = Vector::Ones(1 + it.monomials.size());
    for (Index k = 0; k < it.monomials.size(); ++k) {
      const auto [earlier, predictor] = it.monomials[k];
      const Index i = it.predictors[predictor];
      basis[1 + k] = earlier == 0 ? std::clamp(offset(x, i) / spread_[i], -reach, reach)
                                  : basis[earlier] * basis[1 + predictor];
    }
    return basis;
  }

  double predicted(const Regression& it, const Vector& x) const {
    return it.monomials.empty() ? 0.0 : dot(basis_at(it, x), it.weights);
  }

  /// All monomials up to degree 3, or to a lower one if there would be more than `most`.
  static List<Monomial> monomials_of(Index predictors, Index most) {
    List<Monomial> all;
    for (Index degree = 1, first = 0; degree <= 3; ++degree) {
      List<Monomial> more = all;
      for (Index earlier = first; earlier <= all.size(); ++earlier) {
        for (Index k = earlier == 0 ? 0 : all[earlier - 1].predictor; k < predictors; ++k)
          more.push_back({earlier, k});
      }
      if (more.size() >= most) break;
      first = all.size() + 1;
      all = more;
    }
    return all;
  }

  void fit(Regression& it, const List<Vector>& draws) const {
    it.monomials =
        monomials_of(it.predictors.size(), std::min(most_terms, draws.size() / draws_per_term));
    const Index terms = 1 + it.monomials.size();
    Matrix gram = 1e-9 * static_cast<double>(draws.size()) * Matrix::Identity(terms, terms);
    Vector moments = Vector::Zero(terms);
    for (const Vector& x : draws) {
      const Vector basis = basis_at(it, x);
      for (Index j = 0; j < terms; ++j) gram.col(j) += basis[j] * basis;
      moments += offset(x, it.coordinate) * basis;
    }
    it.weights = Eigen::LLT<Later<Use, Matrix>>(gram).solve(moments);
    if (!is_finite(it.weights)) it.monomials.clear();
  }

  List<double> periods_;
  List<Regression> regressions_;  // each comes after those of its predictors
  Vector centre_;
  Vector spread_;
};

}  // namespace malaria::detail
