// A model's flow diagram, for Graphviz.
#pragma once

#include "malaria/core/detail/recorded_model.hpp"

#include <string>

namespace malaria {
namespace detail {

template <class = OnUse>
std::string diagram_of(const Recording& recorded);
/// The same without rates, and with all strata of a compartment in one box.
template <class = OnUse>
std::string diagram_of_families(const Recording& recorded);

}  // namespace detail

/// How `to_dot` draws.
struct DiagramOptions {
  /// Puts all strata of a compartment in one box, and leaves out the rates.
  bool merge_strata = false;
};

/// The flow diagram of any model in Graphviz's DOT language, with each arrow labelled with its
/// rate. `dot -Tsvg` draws it.
template <Model M>
std::string to_dot(const M& model) {
  return detail::diagram_of(detail::recording_of(model)->as_written());
}

/// The same with options.
template <Model M>
std::string to_dot(const M& model, const DiagramOptions& options) {
  return options.merge_strata ? detail::diagram_of_families(*detail::recording_of(model))
                              : to_dot(model);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/reports/dot_text.hpp"
#endif
