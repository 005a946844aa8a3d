// Runs a test with the interpreter, where there would be machine code.
#pragma once

#include "malaria/tape/machine_code.hpp"

namespace support {

/// While it lives, machine code is allowed or not.
class MachineCodeSetting {
 public:
  explicit MachineCodeSetting(bool allowed)
      : before_(malaria::detail::machine_code_allowed.exchange(allowed)) {}
  MachineCodeSetting(const MachineCodeSetting&) = delete;
  MachineCodeSetting& operator=(const MachineCodeSetting&) = delete;
  ~MachineCodeSetting() { malaria::detail::machine_code_allowed = before_; }

 private:
  bool before_;
};

}  // namespace support
