// The report of `analyze`, as text.
#pragma once

#include <ostream>
#include <string>

#include "malaria/analysis/report.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
std::string report_text(const Report& report);

}  // namespace detail

/// Prints a report. The text does not depend on the stream's locale or flags.
inline std::ostream& operator<<(std::ostream& stream, const Report& report) {
  return stream << detail::report_text(report);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/reports/report_text.hpp"
#endif
