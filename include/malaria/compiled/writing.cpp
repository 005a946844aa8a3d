// Part of malaria::compiled: reports, diagrams and files.
#include "malaria/io/detail/file_access.hpp"
#include "malaria/io/detail/reports/dot_text.hpp"
#include "malaria/io/detail/reports/json_text.hpp"
#include "malaria/io/detail/reports/report_text.hpp"
#include "malaria/io/detail/reports/table_writers.hpp"

namespace malaria::detail {

template std::string report_text<>(const Report& report);
template std::string report_json<>(const Report& report);
template void write_table<>(std::ostream& stream, const ResultTable& table, TableFormat format);
template std::string diagram_of<>(const Recording& recorded);
template std::string diagram_of_families<>(const Recording& recorded);
template std::string read_bytes<>(const std::filesystem::path& path);
template void write_whole<>(const std::filesystem::path& path, std::string_view contents);
template void write_pair<>(const std::filesystem::path& first, std::string_view first_contents,
                           const std::filesystem::path& second, std::string_view second_contents);

}  // namespace malaria::detail
