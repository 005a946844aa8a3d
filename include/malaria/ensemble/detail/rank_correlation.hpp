// Computes partial rank correlation coefficients (PRCC).
#pragma once

#include <Eigen/Cholesky>

#include "malaria/ensemble/detail/index_bounds.hpp"
#include "malaria/ensemble/detail/summing.hpp"
#include "malaria/ensemble/prcc.hpp"

namespace malaria::detail {

/// Replaces values by their ranks, centred and scaled to unit length. Ties share their mean rank.
template <class = OnUse>
void standardise_ranks(Eigen::Ref<Eigen::VectorXd> column) {
  List<std::pair<double, Index>> order(column.size());
  for (Index i = 0; i < order.size(); ++i) order[i] = {column[i], i};
  std::sort(order.begin(), order.end());
  for (Index first = 0, last = 0; first < order.size(); first = last) {
    while (last < order.size() && order[last].first == order[first].first) ++last;
    for (Index i = first; i < last; ++i) {
      column[order[i].second] = static_cast<double>(first + last - order.size());
    }
  }
  column.normalize();
}

template <class = OnUse>
ensemble::IndexTable partial_rank_correlations(const std::vector<std::string>& names,
                                               Eigen::Ref<Eigen::MatrixXd> x,
                                               Eigen::Ref<Eigen::MatrixXd> y,
                                               const ensemble::StudyOptions& options) {
  const Index d = x.cols();
  if (x.rows() < d + 3)
    fail("PRCC of ", d, " inputs needs ", d + 3, " members, but has ", x.rows());
  parallel_for(d + y.cols(), options.threads,
               [&](Index c) { standardise_ranks(c < d ? x.col(c) : y.col(c - d)); });
  const Eigen::LLT<Eigen::MatrixXd> gram(x.transpose().lazyProduct(x));
  if (gram.info() != Eigen::Success || !(gram.matrixLLT().diagonal().minCoeff() > 1e-6)) {
    fail("PRCC is undefined: an input is constant, or its ranks follow from the others'");
  }
  Eigen::VectorXd inflation(d);
  for (Index i = 0; i < d; ++i) inflation[i] = gram.solve(Eigen::VectorXd::Unit(d, i).eval())[i];
  // The interval is by Fisher's z-transformation, with one degree of freedom lost to each other
  // input.
  const double margin =
      normal_half_width(options.level) / std::sqrt(static_cast<double>(x.rows() - d - 2));
  ensemble::IndexTable table = unknown_indices(names, y.cols(), -1);
  for (Index c = 0; c < y.cols(); ++c) {
    const Eigen::VectorXd coefficients = gram.solve(x.transpose().lazyProduct(y.col(c)).eval());
    const double unexplained = (y.col(c) - x.lazyProduct(coefficients)).squaredNorm();
    for (Index i = 0; i < d; ++i) {
      const double size = std::sqrt(coefficients[i] * coefficients[i] + unexplained * inflation[i]);
      if (size < 1e-10) continue;
      const double r = std::clamp(coefficients[i] / size, -1.0, 1.0);
      table.value(i, c) = r;
      table.lower(i, c) = std::tanh(std::atanh(r) - margin);
      table.upper(i, c) = std::tanh(std::atanh(r) + margin);
    }
  }
  return table;
}

template <class>
ensemble::Prcc compute_prcc(const ensemble::Output& output, const ensemble::StudyOptions& options) {
  const UntrappedArithmetic untrapped;
  const Inputs& inputs = data_of(output).inputs;
  const Index size = inputs.sampling.size;
  const auto require_room = [&](Index outputs) {
    require_memory("PRCC", static_cast<double>(size) * static_cast<double>(inputs.size() + outputs),
                   options.max_bytes);
  };
  require_room(1);
  Eigen::MatrixXd x;
  Eigen::MatrixXd y;
  Index used = 0;
  ensemble::Summary summary = Summing::empty(options);
  Stream stream(data_of(output), options);
  stream.consume = [&](Index first, const Block& block) {
    if (used == 0) {
      require_room(block.values.cols());
      x.resize(size, inputs.size());
      y.resize(size, block.values.cols());
    }
    x.middleRows(used, block.rows.size()) =
        inputs.draw(first, block.rows.back() + 1)(block.rows, Eigen::indexing::all);
    y.middleRows(used, block.rows.size()) = block.values;
    used += block.rows.size();
    Eigen::MatrixXd sorted = block.values;
    Summing::prepare(sorted, size, options);
    Summing::add(summary, sorted);
  };
  const ensemble::Census census = stream.run();
  Summing::finish(summary, census);
  return {census,
          partial_rank_correlations(inputs.names, x.topRows(used), y.topRows(used), options),
          std::move(summary)};
}

}  // namespace malaria::detail
