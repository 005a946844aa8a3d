// From the bytes of a text file, however it was saved, to UTF-8 with plain spaces and line ends.
#pragma once

#include <algorithm>
#include <array>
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

/// Whether a character is one that shows nothing: a byte-order mark, DOS's end of file, a soft
/// hyphen, or a mark of zero width.
inline bool is_invisible(utf::code_point c) {
  return c == 0xfeff || c == 0x1a || c == 0xad || (c >= 0x200b && c <= 0x200f);
}

/// The plain character for which word processors and spreadsheets put in this one.
inline utf::code_point plain_form(utf::code_point c) {
  constexpr std::array<std::pair<std::u32string_view, char>, 5> plain{
      {{U"\r\x85\u2028\u2029", '\n'},
       {U"\u00a0\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u3000",
        ' '},
       {U"\u2212\u2010\u2011\u2012\u2013\u2014", '-'},
       {U"\u2018\u2019", '\''},
       {U"\u2044", '/'}}};
  if (c < 0x80 && c != '\r') return c;
  for (const auto& [forms, replacement] : plain) {
    if (forms.find(c) != std::u32string_view::npos)
      return static_cast<utf::code_point>(replacement);
  }
  const bool is_full_width = c >= 0xff01 && c <= 0xff5e;
  return is_full_width ? c - 0xfee0 : c;
}

/// Collects characters in their plain forms.
struct PlainText {
  std::string text;
  bool after_return = false;

  void operator()(utf::code_point c) {
    const bool ends_same_line = after_return && c == '\n';
    after_return = c == '\r';
    if (!ends_same_line && !is_invisible(c)) append_utf8(text, plain_form(c));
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

enum class Encoding { utf8, utf16_little_endian, utf16_big_endian, windows_1252 };

inline constexpr std::string_view utf8_mark = "\xef\xbb\xbf";

/// The one verdict on how a file's text is encoded.
inline Encoding encoding_of(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe")) return Encoding::utf16_little_endian;
  if (bytes.starts_with("\xfe\xff")) return Encoding::utf16_big_endian;
  // Without a byte-order mark, UTF-16 shows by the zero in every other byte of Latin text.
  std::array<std::size_t, 2> zeros{};
  const std::size_t sampled = std::min<std::size_t>(bytes.size(), 512);
  for (std::size_t i = 0; i < sampled; ++i) zeros.at(i % 2) += bytes[i] == 0 ? 1U : 0U;
  if (4 * zeros[0] > sampled) return Encoding::utf16_big_endian;
  if (4 * zeros[1] > sampled) return Encoding::utf16_little_endian;
  return is_utf8(bytes) ? Encoding::utf8 : Encoding::windows_1252;
}

inline std::u16string utf16_units(std::string_view bytes, bool is_big_endian) {
  std::u16string units;
  for (std::size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const auto high = static_cast<unsigned char>(bytes[is_big_endian ? i : i + 1]);
    const auto low = static_cast<unsigned char>(bytes[is_big_endian ? i + 1 : i]);
    units.push_back(static_cast<char16_t>(high * 256 + low));
  }
  return units;
}

inline bool is_utf16(Encoding encoding) {
  return encoding == Encoding::utf16_little_endian || encoding == Encoding::utf16_big_endian;
}

struct DecodedText {
  std::string text;
  Encoding encoding;
};

/// `advice` says what to do with a file that is no text.
inline DecodedText decode_text(std::string_view bytes, std::string_view file,
                               std::string_view advice = "save it as CSV") {
  if (bytes.starts_with("\xd0\xcf\x11\xe0")) {
    fail(file, ": is an old or encrypted workbook; save it as CSV, or as .xlsx without a password");
  }
  const Encoding encoding = encoding_of(bytes);
  PlainText plain;
  const auto take = [&](utf::code_point c) { plain(c); };
  if (encoding == Encoding::utf8) {
    decode_utf(bytes, take);
  } else if (encoding == Encoding::windows_1252) {
    for (const char byte : bytes.substr(bytes.starts_with(utf8_mark) ? utf8_mark.size() : 0))
      plain(from_windows_1252(byte));
  } else if (bytes.size() % 2 != 0 ||
             !decode_utf<char16_t>(utf16_units(bytes, encoding == Encoding::utf16_big_endian),
                                   take)) {
    fail(file, ": is damaged UTF-16 text; save it again as UTF-8");
  }
  if (plain.text.find('\0') != std::string::npos) {
    fail(file, ": is not text in UTF-8, UTF-16 or Windows-1252; ", advice);
  }
  return {std::move(plain.text), encoding};
}

}  // namespace malaria::detail
