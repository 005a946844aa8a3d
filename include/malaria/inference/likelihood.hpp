// Likelihood: the distribution of observations about their expected values.
#pragma once

#include <string_view>

namespace malaria {

/// The distribution of the data about the model.
enum class Likelihood {
  least_squares,      ///< Normal, with one unknown standard deviation.
  poisson,            ///< Counts with variance equal to the mean.
  negative_binomial,  ///< Counts with variance mean + mean² / k, for an unknown k.
  binomial,           ///< Positives among known trials.
};

/// The likelihood's name in words, such as "least squares".
constexpr std::string_view to_string(Likelihood likelihood) {
  if (likelihood == Likelihood::least_squares) return "least squares";
  if (likelihood == Likelihood::poisson) return "Poisson";
  return likelihood == Likelihood::binomial ? "binomial" : "negative binomial";
}

}  // namespace malaria
