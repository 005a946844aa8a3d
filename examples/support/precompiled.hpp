// The build puts this before every example, so that the library is parsed once, and its largest
// solvers are compiled once, in precompiled.cpp. No example needs it.
#pragma once

#include "malaria/malaria.hpp"

namespace malaria::detail {

extern template Report report_on<>(const System&);
extern template List<Eigenvalue> spectrum<>(const Description&, const Matrix&, const Matrix&);

}  // namespace malaria::detail
