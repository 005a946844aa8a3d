// Takes files out of a ZIP archive, as an .xlsx workbook is one.
#pragma once

#include <array>
#include <boost/beast/zlib/inflate_stream.hpp>
#include <boost/crc.hpp>
#include <optional>
#include <string>
#include <utility>

#include "malaria/core/detail/names.hpp"
#include "malaria/core/error.hpp"

namespace malaria::detail {

template <class Use = OnUse>
class Zip {
 public:
  /// The most bytes that are unpacked from one archive. Parsing them takes up to ten times as much
  /// memory.
  static constexpr std::size_t most_unpacked = 64'000'000;

  Zip(std::string_view bytes, std::string file) : bytes_(bytes), file_(std::move(file)) {}

  [[noreturn]] void refuse(std::string_view why) const {
    fail(file_, ": cannot be read as an .xlsx workbook: ", why, "; save it as CSV");
  }

  std::optional<std::string> take(std::string_view name) {
    const std::size_t end = bytes_.rfind("PK\x05\x06");
    if (end == std::string_view::npos) refuse("it is cut short");
    std::size_t entry = number(end + 16, 4);
    std::size_t left = number(end + 10, 2);
    // ZIP64 has a second record at the end, which some programs write even for a small archive.
    if (end >= 20 && part(end - 20, 4) == "PK\x06\x07") {
      const std::size_t record = number(end - 12, 8);
      if (part(record, 4) != "PK\x06\x06") refuse("its list of contents is damaged");
      entry = number(record + 48, 8);
      left = number(record + 32, 8);
    }
    for (; left > 0; --left) {
      if (part(entry, 4) != "PK\x01\x02") refuse("its list of contents is damaged");
      std::string own = lowercase(part(entry + 46, number(entry + 28, 2)));
      std::replace(own.begin(), own.end(), '\\', '/');  // as some programs on Windows write it
      if (own == lowercase(name) || own == '/' + lowercase(name)) return unpack(entry);
      entry += 46 + number(entry + 28, 2) + number(entry + 30, 2) + number(entry + 32, 2);
    }
    return std::nullopt;
  }

 private:
  std::string_view part(std::size_t at, std::size_t count) const {
    if (at > bytes_.size() || count > bytes_.size() - at) refuse("it is cut short");
    return bytes_.substr(at, count);
  }

  std::size_t number(std::size_t at, std::size_t width) const {
    std::size_t value = 0;
    const std::string_view digits = part(at, width);
    for (std::size_t k = width; k-- > 0;)
      value = 256 * value + static_cast<unsigned char>(digits[k]);
    return value;
  }

  /// An entry's size, its packed size and the place of its header. Each that has all 32 bits set is
  /// in the ZIP64 field, in that order.
  std::array<std::size_t, 3> measures_of(std::size_t entry) const {
    std::array measures{number(entry + 24, 4), number(entry + 20, 4), number(entry + 42, 4)};
    std::size_t field = entry + 46 + number(entry + 28, 2);
    for (const std::size_t end = field + number(entry + 30, 2); field + 4 <= end;
         field += 4 + number(field + 2, 2)) {
      if (number(field, 2) != 1) continue;
      std::size_t next = field + 4;
      for (std::size_t& measure : measures) {
        if (measure == 0xffffffffU) measure = number(std::exchange(next, next + 8), 8);
      }
    }
    return measures;
  }

  std::string unpack(std::size_t entry) {
    const auto [size, packed, header] = measures_of(entry);
    if (size > most_unpacked || (unpacked_ += size) > most_unpacked)
      refuse(text("unpacked, it is larger than the limit of ", most_unpacked / 1'000'000, " MB"));
    if (number(entry + 8, 2) % 2 != 0) refuse("it is encrypted");
    if (header > bytes_.size()) refuse("it is cut short");
    std::string contents(
        part(header + 30 + number(header + 26, 2) + number(header + 28, 2), packed));
    if (number(entry + 10, 2) != 0) contents = inflated(std::move(contents), size);
    Later<Use, boost::crc_32_type> check;
    check.process_bytes(contents.data(), contents.size());
#if defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
    // Under a fuzzer the checksum is not tested, since no mutated input would pass it.
    return contents;
#endif
    if (contents.size() != size || check.checksum() != number(entry + 16, 4))
      refuse("a part of it is damaged");
    return contents;
  }

  /// Unpacks an entry. No more than one byte past its stated `size` is ever written.
  static std::string inflated(std::string packed, std::size_t size) {
    namespace zlib = boost::beast::zlib;
    packed.append(8, '\0');  // the inflater reads ahead of the last code
    std::string contents(size + 1, '\0');
    zlib::z_params stream;
    stream.next_in = packed.data();
    stream.avail_in = packed.size();
    stream.next_out = contents.data();
    stream.avail_out = contents.size();
    boost::beast::error_code ignored;  // The checksum shows any damage.
    Later<Use, zlib::inflate_stream>().write(stream, zlib::Flush::finish, ignored);
    contents.resize(contents.size() - stream.avail_out);
    return contents;
  }

  std::string_view bytes_;
  std::string file_;
  std::size_t unpacked_ = 0;
};

}  // namespace malaria::detail
