// Spelling suggestions for error messages: finds the name that a user probably meant.
#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

/// A word in lower case. Only ASCII letters change, so that the result does not depend on the
/// locale.
inline std::string lowercase(std::string_view word) {
  std::string result(word);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

/// The Levenshtein distance.
inline Index edit_distance(std::string_view a, std::string_view b) {
  Indices row = first_indices(std::ssize(b) + 1);
  for (const char letter : a) {
    Index diagonal = row[0]++;
    for (Index j = 1; j < row.size(); ++j) {
      const Index replaced = diagonal + (letter == at(b, j - 1) ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

/// How far `candidate` is from what was typed. A typed part of a name counts as close. It is
/// `unrelated` if more than about a third of the letters differ, since a wild guess only misleads.
inline constexpr Index unrelated = 1'000'000;
inline Index name_distance(std::string_view typed, std::string_view candidate) {
  const std::string a = lowercase(typed.substr(0, 100));
  const std::string b = lowercase(candidate);
  const Index edits = edit_distance(a, b);
  if ((a.size() > 3 && b.find(a) != std::string::npos) || (!a.empty() && b.starts_with(a + '[')))
    return edits;
  return 3 * edits <= std::max(std::ssize(a), std::ssize(b)) + 1 ? 4 * edits : unrelated;
}

/// "; did you mean ...?" with the nearest of `name(0)` to `name(count - 1)`, if one is near.
template <class Name>
std::string suggestion(std::string_view typed, Index count, const Name& name) {
  Index nearest = -1;
  Index least = unrelated;
  for (Index i = 0; i < count; ++i) {
    const Index distance = name_distance(typed, name(i));
    if (distance >= least) continue;
    nearest = i;
    least = distance;
  }
  return nearest < 0 ? "" : "; did you mean \"" + std::string(name(nearest)) + "\"?";
}

}  // namespace malaria::detail
