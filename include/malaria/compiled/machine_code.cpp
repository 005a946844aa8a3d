// Part of malaria::compiled: the back end for machine code.
#include "malaria/tape/machine_code_choice.hpp"

namespace malaria::detail {

template bool has_machine_code<>(ensemble::Simd simd);
template MachineCode compile_routine<>(const Routine& routine, ensemble::Simd simd, Index lanes);

}  // namespace malaria::detail
