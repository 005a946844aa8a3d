// Part of malaria::compiled: the readers of files.
#include "malaria/io/detail/tables/mixing_reader.hpp"
#include "malaria/io/detail/tables/parameter_reader.hpp"
#include "malaria/io/detail/tables/series_reader.hpp"

namespace malaria::detail {

template std::map<std::string, std::vector<Series>> parse_table<>(std::string_view bytes,
                                                                  const std::string& file,
                                                                  const ReadOptions& options,
                                                                  const SeriesRequest& request);
template ReadValues parse_values<>(std::string_view bytes, const std::string& file,
                                   const Description& model, const ReadOptions& options);
template Mixing parse_mixing<>(std::string_view bytes, const std::string& file, const Strata* known,
                               const ReadOptions& options);

}  // namespace malaria::detail
