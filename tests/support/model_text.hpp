// Models written in a test as the text of a model file.
#pragma once

#include <string>

#include "malaria/io/model_file.hpp"

namespace support {

inline malaria::DynamicModel parsed(const std::string& source) {
  return malaria::parse_model(source, "m.model");
}

}  // namespace support
