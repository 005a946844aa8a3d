// The likelihood of the data as a function of unconstrained coordinates, and its local maximum by
// the Levenberg-Marquardt method.
#pragma once

#include <Eigen/Core>
#include <Eigen/SVD>
#include <boost/math/tools/minima.hpp>
#include <functional>
#include <unsupported/Eigen/NonLinearOptimization>

#include "malaria/inference/detail/data_rows.hpp"
#include "malaria/inference/detail/observation_model.hpp"

namespace malaria::detail {

/// The expected values at some coordinates, and their Jacobian if it is not null.
using Predict = std::function<Eigen::VectorXd(const Eigen::VectorXd&, Eigen::MatrixXd*)>;

struct Optimum {
  Eigen::VectorXd coordinates;
  List<double> spreads{};  // the dispersion of each series
  double log_likelihood = -infinity;
  double penalty = 0;

  double height() const { return log_likelihood - penalty; }
};

/// Further residuals for a climb, half of whose sum of squares is taken off the log-likelihood.
/// They stand for a prior, or hold a function of the coordinates near a value.
struct Penalty {
  Index size = 0;
  Predict residuals{};

  double operator()(const Eigen::VectorXd& coordinates) const {
    return size == 0 ? 0.0 : residuals(coordinates, nullptr).squaredNorm() / 2;
  }
};

template <class = OnUse>
class Objective {
 public:
  /// `steer` is a less accurate `predict`, whose Jacobian only has to give the direction of a step.
  /// A relative error in it moves the maximum by about that fraction of a standard error.
  Objective(Predict predict, Predict steer, const DataRows& data)
      : predict_(std::move(predict)), steer_(std::move(steer)), data_(data), rows_(data.fitted) {}

  Index rows() const { return rows_; }
  const DataRows& data() const { return data_; }
  const Predict& predict() const { return predict_; }

  ObservationModel scatter(Index row, const List<double>& spreads) const {
    return observation_model(data_, row, spreads[data_.rows[row].series]);
  }

  /// The likelihood at these coordinates, with the dispersions that suit them best.
  Optimum at(const Eigen::VectorXd& coordinates) const {
    return with_best_spread(coordinates, predict_(coordinates, nullptr));
  }

  /// Maximises from `start`, keeping coordinate `fixed` if there is one. The dispersions are nearly
  /// independent of the coordinates, so the two are improved in turn.
  Optimum maximise(const Eigen::VectorXd& start, Index fixed = -1,
                   const Penalty& penalty = {}) const {
    Memo means{predict_};
    const auto assess = [&](const Eigen::VectorXd& point) {
      Optimum here = with_best_spread(point, means(point));
      here.penalty = penalty(point);
      return here;
    };
    const bool is_rough = fixed >= 0 || penalty.size > 0;
    Optimum best = assess(start);
    for (int round = 0; round < 12; ++round) {
      Residuals residuals{*this, means, best, fixed, penalty};
      Eigen::VectorXd moves = Eigen::VectorXd::Zero(residuals.inputs());
      if (moves.size() == 0) break;
      Eigen::LevenbergMarquardt<Residuals> optimiser(residuals);
      // The coordinates share one scale, so the trust region is a ball that starts at radius 1.
      optimiser.useExternalScaling = true;
      optimiser.diag.setOnes(moves.size());
      optimiser.parameters.factor = 1;
      Eigen::VectorXd first(residuals.values());
      residuals(moves, first);
      optimiser.parameters.ftol = 2 * (is_rough ? least_profile_gain : least_gain) /
                                  maximum(first.squaredNorm(), static_cast<double>(rows_));
      optimiser.parameters.xtol = 1e-10;
      optimiser.parameters.maxfev = 60;
      const auto status = optimiser.minimize(moves);
      const Optimum next = assess(residuals.point(moves));
      const bool is_at_peak = status == Eigen::LevenbergMarquardtSpace::RelativeReductionTooSmall &&
                              optimiser.lm_param() == 0 && next.spreads == best.spreads;
      const double gain = next.height() - best.height();
      if (gain > 0) best = next;
      if (is_at_peak || !(gain > 1e-5)) break;
    }
    return best;
  }

 private:
  /// The search ends after a step that adds less than this to the log-likelihood; far less is then
  /// left to gain. A profile needs only the height of its maximum, and stops sooner.
  static constexpr double least_gain = 1e-6;
  static constexpr double least_profile_gain = 5e-4;

  /// A cache of predictions, since the optimiser returns to points where it has been.
  struct Memo {
    const Predict& predict;
    List<std::pair<Eigen::VectorXd, Eigen::VectorXd>> known{};

    Eigen::VectorXd operator()(const Eigen::VectorXd& coordinates) {
      for (const auto& [point, means] : known) {
        if (point == coordinates) return means;
      }
      return known.emplace_back(coordinates, predict(coordinates, nullptr)).second;
    }
  };

  /// The deviance residuals as Eigen's optimiser takes them, as a function of the move from a
  /// starting point.
  struct Residuals {
    const Objective& objective;
    Memo& means;
    Optimum from;
    Index fixed;
    const Penalty& penalty;

    Index inputs() const { return from.coordinates.size() - (fixed < 0 ? 0 : 1); }
    Index values() const { return objective.rows_ + penalty.size; }
    Index coordinate(Index input) const { return fixed >= 0 && input >= fixed ? input + 1 : input; }

    Eigen::VectorXd point(const Eigen::VectorXd& moves) const {
      Eigen::VectorXd result = from.coordinates;
      for (Index k = 0; k < moves.size(); ++k) result[coordinate(k)] += moves[k];
      return result;
    }

    int operator()(const Eigen::VectorXd& moves, Eigen::VectorXd& out) const {
      try {
        out.head(objective.rows_) = means(point(moves));
        if (penalty.size > 0) out.tail(penalty.size) = penalty.residuals(point(moves), nullptr);
        for (Index i = 0; i < objective.rows_; ++i) {
          const ObservationModel row = objective.scatter(i, from.spreads);
          out[i] = row.residual(row.admissible(out[i]));
        }
      } catch (const Error&) {
        out.setConstant(1e100);  // the model cannot run here, so the step is refused
      }
      return 0;
    }

    int df(const Eigen::VectorXd& moves, Eigen::MatrixXd& out) const {
      Eigen::MatrixXd whole;
      try {
        objective.steer_(point(moves), &whole);
        const Eigen::VectorXd expected = means(point(moves));
        if (penalty.size > 0) {
          Eigen::MatrixXd further;
          penalty.residuals(point(moves), &further);
          whole.conservativeResize(values(), Eigen::NoChange);
          whole.bottomRows(penalty.size) = further;
        }
        for (Index i = 0; i < objective.rows_; ++i) {
          const ObservationModel row = objective.scatter(i, from.spreads);
          whole.row(i) *= row.admissible(expected[i]) == expected[i]
                              ? row.residual_derivative(expected[i])
                              : 0.0;
        }
      } catch (const Error&) {
        return -1;
      }
      for (Index k = 0; k < inputs(); ++k) out.col(k) = whole.col(coordinate(k));
      return out.allFinite() ? 0 : -1;
    }
  };

  Optimum with_best_spread(const Eigen::VectorXd& coordinates, const Eigen::VectorXd& means) const {
    Optimum result{coordinates, {}, 0};
    for (Index s = 0; s < data_.series.size(); ++s) {
      const Indices rows = data_.fitted_rows(s);
      const auto total = [&](double spread) {
        return log_likelihood_of(data_, rows, means, spread);
      };
      double spread = 1;
      if (data_.series[s].likelihood == Likelihood::least_squares && !rows.empty()) {
        double misses = 0;
        double size = 0;
        for (const Index i : rows) {
          misses = std::hypot(misses, means[i] - data_.rows[i].value);
          size = std::hypot(size, data_.rows[i].value);
        }
        // Data without noise still differ from the model by the solver's error.
        spread =
            maximum(misses, 1e-6 * size + 1e-150) / std::sqrt(static_cast<double>(rows.size()));
      } else if (data_.series[s].likelihood == Likelihood::negative_binomial) {
        const auto loss = [&](double log_k) { return -total(std::exp(log_k)); };
        spread = std::exp(boost::math::tools::brent_find_minima(loss, -5.0, 15.0, 20).first);
      }
      result.spreads.push_back(spread);
      result.log_likelihood += total(spread);
    }
    return result;
  }

  Predict predict_;
  Predict steer_;
  const DataRows& data_;
  Index rows_;
};

}  // namespace malaria::detail
