// Tables between strata: travel, or time at risk.
#pragma once

#include <filesystem>

#include "malaria/core/strata.hpp"
#include "malaria/io/files.hpp"
#include "malaria/io/read_options.hpp"

namespace malaria {
namespace detail {

template <class = OnUse>
Mixing parse_mixing(std::string_view bytes, const std::string& file, const Strata* known,
                    const ReadOptions& options);

}  // namespace detail

/// Reads a Mixing from a file. It holds either a square table, with a named row for each origin and
/// a named column for each destination, or three columns: from, to and a number. A corner cell such
/// as "to\from" says that the rows are the destinations, and totals are left out. The strata are in
/// the order in which the file names them. Throws an Error that names the file and the line.
inline Mixing read_mixing(const std::filesystem::path& path, const ReadOptions& options = {}) {
  return detail::parse_mixing(detail::read_bytes(path), path.string(), nullptr, options);
}

/// The same among `strata`, in their order. A name that is not among them is refused.
template <std::same_as<Strata> Known>
Mixing read_mixing(const std::filesystem::path& path, const Known& strata,
                   const ReadOptions& options = {}) {
  return detail::parse_mixing(detail::read_bytes(path), path.string(), &strata, options);
}

}  // namespace malaria

#if !defined(MALARIA_COMPILED)
#include "malaria/io/detail/tables/mixing_reader.hpp"
#endif
