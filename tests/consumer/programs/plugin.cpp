// A plugin with a struct of its own. With EDITED the members swap places, as they may between two
// loads in R or in a notebook.
#include "malaria/core/parameters.hpp"

template <class T = double>
struct Edited {
#ifdef EDITED
  T gamma = 0.1, beta = 0.3;
#else
  T beta = 0.3, gamma = 0.1;
#endif

  static constexpr std::array compartments{malaria::Compartment{"I", malaria::infected}};
  static constexpr std::array parameters{
      malaria::Parameter{"beta", &Edited::beta, malaria::positive},
      malaria::Parameter{"gamma", &Edited::gamma, malaria::positive}};

  void flows(const auto& x, const T& /*t*/, auto& flow) const {
    flow.infection(0, beta * x[0] * (1 - x[0]));
    flow.outflow(0, gamma * x[0]);
  }
};

extern "C" double beta_after_setting(double beta) {
  return malaria::with_parameter(Edited<>{}, "beta", beta).beta;
}
