// The reference values in tests/data, computed apart from this library.
#pragma once

#include <fstream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

#include "malaria/core/parameters.hpp"

namespace support {

struct ReferenceCase {
  std::string name;
  std::string model;
  /// By quantity, then key.
  std::map<std::string, std::map<std::string, double>> values;

  double number(const std::string& quantity) const { return values.at(quantity).begin()->second; }

  template <class M>
  M parameters() const {
    M result;
    for (const auto& p : M::parameters)
      result.*p.member = values.at("parameter").at(std::string(p.name));
    return result;
  }

  template <class M>
  malaria::State<M> state(const std::string& quantity) const {
    malaria::State<M> result;
    Eigen::Index i = 0;
    for (const auto& c : M::compartments) result[i++] = values.at(quantity).at(std::string(c.name));
    return result;
  }
};

inline std::vector<ReferenceCase> reference_cases() {
  std::ifstream file(MALARIA_TEST_DATA "/reference_values.csv");
  std::vector<ReferenceCase> cases;
  std::string line;
  std::getline(file, line);
  while (std::getline(file, line)) {
    std::istringstream row(line);
    std::array<std::string, 5> cells;
    for (std::string& cell : cells) std::getline(row, cell, ',');
    if (cases.empty() || cases.back().name != cells[0]) cases.push_back({cells[0], cells[1], {}});
    cases.back().values[cells[2]][cells[3]] = std::stod(cells[4]);
  }
  return cases;
}

inline ReferenceCase reference_case(const std::string& name) {
  for (const ReferenceCase& one : reference_cases()) {
    if (one.name == name) return one;
  }
  throw std::logic_error("no reference case " + name);
}

}  // namespace support
