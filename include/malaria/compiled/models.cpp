// Part of malaria::compiled: model files.
#include "malaria/io/detail/model_files/reader.hpp"
#include "malaria/io/detail/model_files/writer.hpp"

namespace malaria::detail {

template DynamicData read_model_text<>(std::string_view bytes, const std::string& file);
template std::string model_text<>(const System& system, const Schedule& schedule,
                                  double start_time);

}  // namespace malaria::detail
