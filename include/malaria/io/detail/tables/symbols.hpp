// Matches a name in a file to a parameter, by its name or by the paper's symbol.
#pragma once

#include <array>
#include <unordered_map>

#include "malaria/core/detail/description.hpp"
#include "malaria/io/detail/tables/sheet.hpp"

namespace malaria::detail {

/// `name` with its Greek letters spelled out as in LaTeX, and subscripts as plain characters.
/// φ is varphi there, but phi where a model has no other; `variant` chooses.
inline std::string spelled_out(std::string_view name, bool variant) {
  constexpr std::array<std::string_view, 25> greek{
      "alpha", "beta",   "gamma",   "delta", "epsilon", "zeta",    "eta",  "theta", "iota",
      "kappa", "lambda", "mu",      "nu",    "xi",      "omicron", "pi",   "rho",   "sigma",
      "sigma", "tau",    "upsilon", "phi",   "chi",     "psi",     "omega"};
  std::string result;
  decode_utf(name, [&](utf::code_point c) {
    if (c == 0x3c6 && variant) result += "var";
    for (const auto& [form, letter] :
         {std::pair{0xb5U, 0x3bcU}, {0x3d5U, 0x3c6U}, {0x3f5U, 0x3b5U}, {0x3d1U, 0x3b8U}}) {
      if (c == form) c = letter;
    }
    if (c >= 0x3b1 && c <= 0x3c9) {
      result += greek.at(c - 0x3b1);
    } else if (c >= 0x391 && c <= 0x3a9) {
      result += static_cast<char>(greek.at(c - 0x391)[0] - 'a' + 'A');
      result += greek.at(c - 0x391).substr(1);
    } else if (c == 0x303 || c == '~') {
      result += "tilde";
    } else {
      append_utf8(result, c >= 0x2080 && c <= 0x2089 ? c - 0x2080 + '0' : c);
    }
  });
  return result;
}

class NameMatcher {
 public:
  explicit NameMatcher(const Description& model) {
    for (const ParameterInfo& p : model.parameters) has_strata_ |= family_of(p.name) != p.name;
    for (Index p = 0; p < model.parameters.size(); ++p) {
      for (Index k = 0; k < forms_.size(); ++k) {
        forms_[k][0][form(model.parameters[p].name, k)].push_back(p);
        forms_[k][1][form(model.parameters[p].symbol, k)].push_back(p);
      }
    }
  }

  /// The parameters that fit best: exactly, or else ignoring underscores, or else ignoring case
  /// too.
  Indices match(std::string_view cell) const {
    for (Index k = 0; k < forms_.size() && cell.size() <= 200; ++k) {
      for (const Index which : {0, 1}) {
        for (const bool variant : {true, false}) {
          const std::string typed = form(cell, k, variant);
          const auto found = forms_[k][which].find(typed);
          if (!typed.empty() && found != forms_[k][which].end()) return found->second;
        }
      }
    }
    return {};
  }

 private:
  std::string form(std::string_view name, Index looseness, bool variant = true) const {
    if (looseness == 0) return std::string(name);
    std::string spelled = spelled_out(name, variant);
    std::erase(spelled, '_');
    if (looseness == 1) return spelled;
    // Brackets usually hold a unit, and are ignored. If the model has strata they hold a label, and
    // a wrong label must not match another stratum.
    const std::size_t stratum = has_strata_ ? spelled.find('[') : std::string::npos;
    return folded(spelled) +
           (stratum == std::string::npos ? "" : lowercase(spelled.substr(stratum)));
  }

  Array<Array<std::unordered_map<std::string, Indices>, 2>, 3>
      forms_;  // for each looseness of matching, the names and the symbols
  bool has_strata_ = false;
};

}  // namespace malaria::detail
