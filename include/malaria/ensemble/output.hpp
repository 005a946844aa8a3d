// Output: an uncertain result, which a Study describes and the statistical functions compute.
#pragma once

#include <Eigen/Core>
#include <functional>
#include <string>
#include <vector>

#include "malaria/ensemble/distribution.hpp"
#include "malaria/ensemble/options.hpp"
#include "malaria/ensemble/sampling.hpp"

namespace malaria {
namespace detail {

/// The outputs of some members, a row each. The rows of failed members mean nothing.
struct Batch {
  Eigen::MatrixXd values;
  std::vector<ensemble::Failure> failures;

  /// Fills a row with a number or a vector of them. The first row set decides the width.
  template <class Value>
  void set(Index row, Index rows, const Value& value) {
    if constexpr (std::is_arithmetic_v<Value>) {
      set(row, rows, std::array{static_cast<double>(value)});
    } else {
      const auto width = static_cast<Index>(value.size());
      if (values.size() == 0) values.setZero(rows, width);
      require_width(width, values.cols());
      std::copy(value.begin(), value.end(), values.row(row).begin());
      if (!values.row(row).allFinite()) {
        failures.push_back({static_cast<std::size_t>(row), "its output is not finite"});
      }
    }
  }

  static void require_width(Index width, Index expected) {
    if (width == 0) fail("an output needs at least one value per member");
    if (width != expected) {
      fail("an output has ", width, " values for one member and ", expected, " for another");
    }
  }

  /// The rows of members that did not fail. The failures must be sorted.
  Indices sound_rows(Index rows) const {
    Indices result;
    auto failure = failures.begin();
    for (Index row = 0; row < rows; ++row) {
      while (failure != failures.end() && static_cast<Index>(failure->index) < row) ++failure;
      if (failure == failures.end() || static_cast<Index>(failure->index) != row)
        result.push_back(row);
    }
    return result;
  }
};

/// The uncertain inputs of a study.
struct Inputs {
  ensemble::Sampling sampling;
  std::vector<std::string> names{};
  List<ensemble::Distribution> distributions{};

  Index size() const { return distributions.size(); }

  /// The inputs of members `first` to `first + count`, a row each, in `copies` independent sets
  /// side by side.
  Eigen::MatrixXd draw(Index first, Index count, Index copies = 1) const {
    if (names.empty()) fail("the study varies nothing; call vary() first");
    Eigen::MatrixXd points = unit_points(sampling, copies * size(), first, count);
    for (Index d = 0; d < points.cols(); ++d) {
      for (double& point : points.col(d)) point = distributions[d % size()](point);
    }
    return points;
  }
};

struct OutputData {
  Inputs inputs;
  /// Computes the outputs from a row of inputs for each member. It runs on one thread, and may be
  /// called from several.
  std::function<Batch(const Eigen::MatrixXd&)> evaluate;
  /// The model as text, by which MPI ranks check that they run the same study.
  std::string identity{};
};

inline std::string identity_of(const Description& model, const List<double>& values) {
  std::string identity = text(model.name, ' ', model.size());
  for (const double value : values) identity += text(' ', value);
  return identity;
}

}  // namespace detail

namespace ensemble {

/// One or more numbers per member of a Study, not yet computed. Give it to `summarize`, `prcc` or
/// `sobol_indices`. It holds a copy of the study.
class Output {
 public:
  /// For the library; take an Output from a Study.
  explicit Output(detail::OutputData data) : data_(std::move(data)) {}

  /// The last of each member's numbers alone, such as that at the end of its run.
  Output last() const {
    detail::OutputData part = data_;
    part.evaluate = [whole = data_.evaluate](const Eigen::MatrixXd& inputs) {
      detail::Batch batch = whole(inputs);
      if (batch.values.size() > 0) batch.values = batch.values.rightCols(1).eval();
      return batch;
    };
    return Output(std::move(part));
  }

  /// The largest of each member's numbers, such as the peak of its run at the times given.
  Output peak() const {
    detail::OutputData part = data_;
    part.evaluate = [whole = data_.evaluate](const Eigen::MatrixXd& inputs) {
      detail::Batch batch = whole(inputs);
      if (batch.values.size() > 0) batch.values = batch.values.rowwise().maxCoeff().eval();
      return batch;
    };
    return Output(std::move(part));
  }

 private:
  friend const detail::OutputData& data_of(const Output& output) { return output.data_; }

  detail::OutputData data_;
};

}  // namespace ensemble
}  // namespace malaria
