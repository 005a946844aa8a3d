// Part of malaria::compiled: the recovery of flows from equations.
#include "malaria/core/detail/equations/recovery.hpp"

namespace malaria::detail {

template RecoveredFlows recover_flows<>(const Recording& recording, Tape& tape,
                                        const List<RateEquation>& equations,
                                        const List<double>& parameters, bool has_infections);
template void replace_equations<>(Recording& recording);
template std::string list_infections<>(const Recording& recording);

}  // namespace malaria::detail
