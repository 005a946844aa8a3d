// The model files of the five papers.
#pragma once

#include <string>

#include "support/model_text.hpp"

namespace support {

/// The text of a file in examples/papers.
inline std::string paper(const std::string& name) {
  return malaria::read_file(MALARIA_TEST_DATA "/../../examples/papers/" + name + ".model");
}

/// `source` with one passage mended. It is unchanged if the passage is not there.
inline std::string mended(std::string source, const std::string& printed,
                          const std::string& right) {
  const std::size_t place = source.find(printed);
  return place == std::string::npos ? source : source.replace(place, printed.size(), right);
}

}  // namespace support
