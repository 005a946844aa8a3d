// From the bytes of a text file, however it was saved, to UTF-8 with plain spaces and line ends.
#pragma once

#include <algorithm>
#include <boost/locale/utf.hpp>
#include <iterator>
#include <string>
#include <string_view>

#include "malaria/core/error.hpp"

namespace malaria::detail {

namespace utf = boost::locale::utf;

inline bool is_code_point(utf::code_point c) { return c != utf::illegal && c != utf::incomplete; }

inline void append_utf8(std::string& out, utf::code_point c) {
  utf::utf_traits<char>::encode(c, std::back_inserter(out));
}

/// Calls `take(c)` for each character. False at the first that is malformed.
template <class Unit, class Take>
bool decode_utf(std::basic_string_view<Unit> units, const Take& take) {
  for (auto next = units.begin(); next != units.end();) {
    const utf::code_point c = utf::utf_traits<Unit>::decode(next, units.end());
    if (!is_code_point(c)) return false;
    take(c);
  }
  return true;
}

inline bool is_utf8(std::string_view bytes) {
  return decode_utf(bytes, [](utf::code_point) {});
}

inline utf::code_point from_windows_1252(char byte) {
  constexpr std::u16string_view high = u"€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";
  const auto code = static_cast<unsigned char>(byte);
  return code >= 0x80 && code < 0xa0 ? high[code - 0x80U] : code;
}

/// Collects characters, replacing those that word processors and spreadsheets put in for plain
/// ones.
struct PlainText {
  std::string text;
  bool after_return = false;

  void operator()(utf::code_point c) {
    const bool second_half = after_return && c == '\n';
    after_return = c == '\r';
    if (second_half || c == 0xfeff || c == 0x1a || c == 0xad || (c >= 0x200b && c <= 0x200f))
      return;
    if (c == '\r' || c == 0x85 || c == 0x2028 || c == 0x2029) c = '\n';
    if (c == 0xa0 || (c >= 0x2000 && c <= 0x200a) || c == 0x202f || c == 0x3000) c = ' ';
    if (c == 0x2212 || (c >= 0x2010 && c <= 0x2014)) c = '-';
    if (c == 0x2018 || c == 0x2019) c = '\'';
    if (c == 0x2044) c = '/';
    if (c >= 0xff01 && c <= 0xff5e) c -= 0xfee0;  // full-width forms
    append_utf8(text, c);
  }
};

/// Text from a file's name or from a user's program, which is taken for Windows-1252 if it is not
/// UTF-8.
inline std::string as_utf8(std::string_view bytes) {
  if (is_utf8(bytes)) return std::string(bytes);
  std::string converted;
  for (const char byte : bytes) append_utf8(converted, from_windows_1252(byte));
  return converted;
}

/// `advice` says what to do with a file that is no text.
inline std::string decode_text(std::string_view bytes, std::string_view file,
                               std::string_view advice = "save it as CSV") {
  if (bytes.starts_with("\xd0\xcf\x11\xe0")) {
    fail(file, ": is an old or encrypted workbook; save it as CSV, or as .xlsx without a password");
  }
  // Without a byte-order mark, UTF-16 shows by the zero in every other byte of Latin text.
  std::array<std::size_t, 2> zeros{};
  const std::size_t sampled = std::min<std::size_t>(bytes.size(), 512);
  for (std::size_t i = 0; i < sampled; ++i) zeros.at(i % 2) += bytes[i] == 0 ? 1U : 0U;
  const bool big =
      bytes.starts_with("\xfe\xff") || (4 * zeros[0] > sampled && !bytes.starts_with("\xff\xfe"));
  PlainText plain;
  const auto take = [&](utf::code_point c) { plain(c); };
  if (big || bytes.starts_with("\xff\xfe") || 4 * zeros[1] > sampled) {
    std::u16string units;
    for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
      const auto byte = [&](bool second) {
        return static_cast<unsigned char>(bytes[second ? i + 1 : i]);
      };
      units.push_back(static_cast<char16_t>(byte(!big) * 256 + byte(big)));
    }
    if (bytes.size() % 2 != 0 || !decode_utf<char16_t>(units, take)) {
      fail(file, ": is damaged UTF-16 text; save it again as UTF-8");
    }
  } else {
    if (bytes.starts_with("\xef\xbb\xbf")) bytes.remove_prefix(3);
    if (is_utf8(bytes)) {
      decode_utf(bytes, take);
    } else {
      for (const char byte : bytes) plain(from_windows_1252(byte));
    }
  }
  if (plain.text.find('\0') != std::string::npos) {
    fail(file, ": is not text in UTF-8, UTF-16 or Windows-1252; ", advice);
  }
  return plain.text;
}

}  // namespace malaria::detail
