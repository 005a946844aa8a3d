#include "support/precompiled.hpp"

namespace malaria::detail {

template Report report_on<>(const System&);
template List<Eigenvalue> spectrum<>(const Description&, const Matrix&, const Matrix&);

}  // namespace malaria::detail
