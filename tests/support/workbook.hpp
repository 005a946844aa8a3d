// Builds a workbook in memory, so that a test can show the XML that it is about.
#pragma once

#include <boost/crc.hpp>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace support {

/// A cell that holds text, and one that holds a number in a style.
inline std::string text_cell(const std::string& content) {
  return "<c t=\"inlineStr\"><is><t>" + content + "</t></is></c>";
}
inline std::string number_cell(int value, int style = 0) {
  return "<c s=\"" + std::to_string(style) + "\"><v>" + std::to_string(value) + "</v></c>";
}

struct Workbook {
  /// The cells of each row.
  std::vector<std::string> rows{};
  std::string after_rows{};
  std::string row_to_hide{};
  std::string sheet_name = "Cases";
  /// Elements of the workbook before and after its sheets.
  std::string properties{};
  std::string calculation{};
  /// The number format of style 1.
  int format = 14;
  /// The code of that format if it is not built in, and the element of style 0.
  std::string format_code{};
  std::string plain_style = "<xf numFmtId=\"0\"/>";
  std::string main_part = "xl/workbook.xml";
  std::string sheet_target = "worksheets/sheet1.xml";
  bool is_zip64 = false;

  std::string bytes() const {
    const auto relationship = [](const std::string& id, const std::string& type,
                                 const std::string& target) {
      return "<Relationship Id=\"" + id +
             "\" Type=\"http://schemas.openxmlformats.org/officeDocument/2006/relationships/" +
             type + "\" Target=\"" + target + "\"/>";
    };
    std::string sheet = "<worksheet><sheetData>";
    for (const std::string& row : rows)
      sheet += (row == row_to_hide ? "<row hidden=\"1\">" : "<row>") + row + "</row>";
    const std::string custom = format_code.empty()
                                   ? ""
                                   : "<numFmts><numFmt numFmtId=\"" + std::to_string(format) +
                                         "\" formatCode=\"" + format_code + "\"/></numFmts>";
    return zipped(
        {{"_rels/.rels",
          "<Relationships>" + relationship("r1", "officeDocument", main_part) + "</Relationships>"},
         {main_part, "<workbook>" + properties + "<sheets><sheet name=\"" + sheet_name +
                         "\" r:id=\"s\"/></sheets>" + calculation + "</workbook>"},
         {"xl/_rels/" + main_part.substr(3) + ".rels",
          "<Relationships>" + relationship("s", "worksheet", sheet_target) +
              relationship("y", "styles", "styles.xml") + "</Relationships>"},
         {"xl/styles.xml", "<styleSheet>" + custom + "<cellXfs>" + plain_style + "<xf numFmtId=\"" +
                               std::to_string(format) + "\"/></cellXfs></styleSheet>"},
         {"xl/worksheets/sheet1.xml", sheet + "</sheetData>" + after_rows + "</worksheet>"}});
  }

 private:
  static std::string field(std::uint64_t value, int size) {
    std::string bytes;
    for (int k = 0; k < size; ++k, value >>= 8U) bytes += static_cast<char>(value & 255U);
    return bytes;
  }

  /// The parts are stored without compression.
  std::string zipped(const std::map<std::string, std::string>& parts) const {
    constexpr std::uint64_t elsewhere = 0xffffffff;
    std::string body;
    std::string directory;
    for (const auto& [name, content] : parts) {
      boost::crc_32_type sum;
      sum.process_bytes(content.data(), content.size());
      const std::string size = field(is_zip64 ? elsewhere : content.size(), 4);
      const std::string extra = is_zip64 ? field(1, 2) + field(16, 2) + field(content.size(), 8) +
                                               field(content.size(), 8)
                                         : "";
      std::string shared = field(45, 2) + field(0, 8) + field(sum.checksum(), 4);
      shared.append(size).append(size).append(field(name.size(), 2)).append(field(extra.size(), 2));
      directory.append("PK\1\2")
          .append(field(45, 2))
          .append(shared)
          .append(10, '\0')
          .append(field(body.size(), 4))
          .append(name)
          .append(extra);
      body.append("PK\3\4").append(shared).append(name).append(extra).append(content);
    }
    return body + directory + "PK\5\6" + field(0, 4) + field(parts.size(), 2) +
           field(parts.size(), 2) + field(directory.size(), 4) + field(body.size(), 4) +
           field(0, 2);
  }
};

}  // namespace support
