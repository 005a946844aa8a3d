// The library's version. CMake and the command read it from here.
#pragma once

/// The major version. It would rise if a released program stopped working.
#define MALARIA_VERSION_MAJOR 1
/// The minor version, which rises with each release that adds something.
#define MALARIA_VERSION_MINOR 4
/// The patch version, which rises with a release that only mends.
#define MALARIA_VERSION_PATCH 0

/// @cond
#define MALARIA_DETAIL_TEXT(major, minor, patch) #major "." #minor "." #patch
#define MALARIA_DETAIL_EXPANDED(major, minor, patch) MALARIA_DETAIL_TEXT(major, minor, patch)
/// @endcond

/// The version as a string literal, such as "1.4.0".
#define MALARIA_VERSION \
  MALARIA_DETAIL_EXPANDED(MALARIA_VERSION_MAJOR, MALARIA_VERSION_MINOR, MALARIA_VERSION_PATCH)
