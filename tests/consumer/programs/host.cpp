// A program of two parts. Each must give the R0 of Wedajo and others (2018), Table 3, and throw an
// Error that can be caught here.
#include <cmath>

#include "malaria/numerics/error.hpp"

extern "C" double first(double recovery_rate);
extern "C" double second(double recovery_rate);

int main() {
  for (const auto part : {first, second}) {
    if (!(std::abs(part(0.9) - 0.255288) < 1e-6)) return 1;
    try {
      part(-1);
      return 2;
    } catch (const malaria::Error&) {
      continue;
    }
  }
  return 0;
}
