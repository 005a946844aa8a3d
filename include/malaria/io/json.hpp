// The report of `analyze`, as JSON.
#pragma once

#include <string>

#include "malaria/analysis/report.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
std::string report_json(const Report& report);

}  // namespace detail

/// A report as JSON, with the fields of Report. Each Part is {"value", "problem"}, one of them
/// null.
inline std::string to_json(const Report& report) { return detail::report_json(report); }

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/reports/json_text.hpp"
#endif
