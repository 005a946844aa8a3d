// Part of malaria::compiled: the check of claims.
#include "malaria/analysis/detail/claim_check.hpp"

namespace malaria::detail {

template ClaimReport claim_report<>(const System& system, const ClaimOptions& options,
                                    const Indices& decided);

}  // namespace malaria::detail
