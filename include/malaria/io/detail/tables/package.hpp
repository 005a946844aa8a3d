// The parts of an .xlsx file, found by following its relationships as the Open Packaging
// Conventions require. Their usual names, such as xl/workbook.xml, are only a fallback.
#pragma once

#include <filesystem>
#include <memory>

#include "malaria/io/detail/encoding.hpp"
#include "malaria/io/detail/tables/xml.hpp"
#include "malaria/io/detail/tables/zip.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class Package : public Zip<Use> {
 public:
  struct Link {
    std::string id;
    std::string type;  // the last word of its URI, such as "worksheet"
    std::string part;
  };

  using Zip<Use>::Zip;

  /// Parses one part of the archive. The result is null if there is no such part.
  std::unique_ptr<Xml<Use>> open(const std::string& name) {
    std::optional<std::string> source = this->take(name);
    if (!source) return nullptr;
    if (is_utf16(encoding_of(*source))) source = decode_text(*source, name).text;
    auto part = std::make_unique<Xml<Use>>();
    if (!part->parse(*source)) this->refuse("a part of it is not sound XML");
    return part;
  }

  /// What a part refers to, or with "" what the whole package does.
  List<Link> links_of(const std::string& name) {
    const std::string folder = name.substr(0, name.rfind('/') + 1);
    const auto list = open(text(folder, "_rels/", name.substr(folder.size()), ".rels"));
    List<Link> links;
    for (const auto* link : Xml<Use>::children(list ? list->root() : nullptr, "Relationship")) {
      const std::string_view type = Xml<Use>::attribute(link, "Type");
      const std::string_view target = Xml<Use>::attribute(link, "Target");
      const std::filesystem::path path =
          target.starts_with('/') ? std::string(target.substr(1)) : text(folder, target);
      links.push_back({std::string(Xml<Use>::attribute(link, "Id")),
                       std::string(type.substr(type.rfind('/') + 1)),
                       path.lexically_normal().generic_string()});
    }
    return links;
  }

  static std::string part_of_type(const List<Link>& links, std::string_view type,
                                  const std::string& usual) {
    const auto found = std::find_if(links.begin(), links.end(),
                                    [&](const Link& link) { return link.type == type; });
    return found == links.end() ? usual : found->part;
  }
};

}  // namespace malaria::detail
