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
  bool parse(std::string_view source) {
    namespace rapidxml = boost::property_tree::detail::rapidxml;
    if (!keep_elements_and_text(source)) return false;
    try {
      document_.template parse<rapidxml::parse_no_data_nodes>(source_.data());
    } catch (const rapidxml::parse_error&) {
      return false;
    }
    return root() != nullptr;
  }

  const Element* root() const { return document_.first_node(); }

  /// The child elements with this name. A null `parent` has none. We know no program's extensions,
  /// so
  /// an AlternateContent stands for what its Fallback holds (ECMA-376, part 3).
  static List<const Element*> children(const Element* parent, std::string_view name) {
    List<const Element*> found;
    for (const Element* one = parent != nullptr ? parent->first_node() : nullptr; one != nullptr;
         one = one->next_sibling()) {
      if (is_named(*one, name)) {
        found.push_back(one);
      } else if (is_named(*one, "AlternateContent")) {
        for (const Element* inner : children(child(one, "Fallback"), name)) found.push_back(inner);
      }
    }
    return found;
  }

  static const Element* child(const Element* parent, std::string_view name) {
    for (const Element* one = parent != nullptr ? parent->first_node() : nullptr; one != nullptr;
         one = one->next_sibling()) {
      if (is_named(*one, name)) return one;
      if (!is_named(*one, "AlternateContent") || name == "Fallback") continue;
      if (const Element* inner = child(child(one, "Fallback"), name)) return inner;
    }
    return nullptr;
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

  /// Copies the source without its comments and processing instructions, and with CDATA as plain
  /// text. That leaves only tags that can be counted, so it also tells whether the nesting is
  /// within the parser's reach. A document type, which could define entities, is refused.
  bool keep_elements_and_text(std::string_view rest) {
    source_.reserve(rest.size());
    for (int depth = 0; depth < 200;) {
      const std::size_t start = std::min(rest.find('<'), rest.size());
      source_ += rest.substr(0, start);
      rest.remove_prefix(start);
      if (rest.empty()) return true;
      const bool is_data = rest.starts_with("<![CDATA[");
      const std::string_view close =
          is_data ? "]]>"
                  : (rest.starts_with("<!--") ? "-->" : (rest.starts_with("<?") ? "?>" : ">"));
      const std::size_t end = close == ">" ? end_of_tag(rest) : rest.find(close, 2);
      if (end == std::string_view::npos) return false;
      for (const char c : is_data ? rest.substr(9, end - 9) : "")
        source_ += c == '<' ? "&lt;" : (c == '&' ? "&amp;" : std::string(1, c));
      if (close == ">") {
        source_ += rest.substr(0, end + 1);
        depth += rest[1] == '/' ? -1 : (rest[end - 1] == '/' ? 0 : 1);
      }
      rest.remove_prefix(end + close.size());
    }
    return false;
  }

  static std::size_t end_of_tag(std::string_view tag) {
    char quote = 0;
    for (std::size_t at = 1; at < tag.size() && tag[at] != '<' && tag[1] != '!'; ++at) {
      if (quote == 0 && tag[at] == '>') return at;
      if (tag[at] == '"' || tag[at] == '\'')
        quote = quote == 0 ? tag[at] : (quote == tag[at] ? '\0' : quote);
    }
    return std::string_view::npos;
  }

  std::string source_;
  boost::property_tree::detail::rapidxml::xml_document<Char> document_;
};

}  // namespace malaria::detail
