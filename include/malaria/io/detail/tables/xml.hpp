// A parsed XML file, read by names without their prefixes.
#pragma once

#include <boost/property_tree/detail/rapidxml.hpp>
#include <string>
#include <string_view>

#include "malaria/numerics/containers.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class Xml {
  using Char = Later<Use, char>;

 public:
  using Element = boost::property_tree::detail::rapidxml::xml_node<Char>;

  /// False if it is malformed, or nested so deeply that the parser's recursion could overflow.
  bool parse(std::string source) {
    namespace rapidxml = boost::property_tree::detail::rapidxml;
    source_ = std::move(source);
    if (!is_shallow()) return false;
    try {
      document_.template parse<rapidxml::parse_no_data_nodes>(source_.data());
    } catch (const rapidxml::parse_error&) {
      return false;
    }
    return root() != nullptr;
  }

  const Element* root() const { return document_.first_node(); }

  /// `parent` may be null.
  static List<const Element*> children(const Element* parent, std::string_view name) {
    List<const Element*> found;
    for (const Element* child = parent != nullptr ? parent->first_node() : nullptr;
         child != nullptr; child = child->next_sibling()) {
      if (is_named(*child, name)) found.push_back(child);
    }
    return found;
  }

  static const Element* child(const Element* parent, std::string_view name) {
    const Element* found = parent != nullptr ? parent->first_node() : nullptr;
    while (found != nullptr && !is_named(*found, name)) found = found->next_sibling();
    return found;
  }

  static std::string_view attribute(const Element* element, std::string_view name) {
    for (auto* one = element != nullptr ? element->first_attribute() : nullptr; one != nullptr;
         one = one->next_attribute()) {
      if (is_named(*one, name)) return {one->value(), one->value_size()};
    }
    return {};
  }

  static std::string_view content(const Element* element) {
    return element != nullptr ? std::string_view(element->value(), element->value_size()) : "";
  }

 private:
  template <class Part>
  static bool is_named(const Part& part, std::string_view name) {
    const std::string_view whole(part.name(), part.name_size());
    return whole.substr(whole.find(':') + 1) == name;
  }

  /// Whether the nesting is within the parser's reach. A tag that could hide its end from this
  /// count is refused too.
  bool is_shallow() const {
    int depth = 0;
    for (std::size_t at = source_.find('<'); at != std::string::npos && depth < 200;
         at = source_.find('<', at + 1)) {
      char quote = 0;
      const std::size_t start = at;
      while (++at < source_.size() && source_[at] != '<' && (quote != 0 || source_[at] != '>')) {
        if (source_[at] == '"' || source_[at] == '\'')
          quote = quote == 0 ? source_[at] : (quote == source_[at] ? '\0' : quote);
      }
      if (at == source_.size() || source_[at] == '<') return false;
      const char kind = source_[start + 1];
      if (kind == '?' || kind == '!') {
        if (!std::string_view(source_).substr(0, at).ends_with(kind == '?' ? "?" : "--"))
          return false;
      } else {
        depth += kind == '/' ? -1 : (source_[at - 1] == '/' ? 0 : 1);
      }
    }
    return depth < 200;
  }

  std::string source_;
  boost::property_tree::detail::rapidxml::xml_document<Char> document_;
};

}  // namespace malaria::detail
