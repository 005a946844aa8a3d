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

/// Reads a square table with a row per origin and a column per destination, both named; or three
/// columns: from, to and a number. The strata are in the order in which the file names them.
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
