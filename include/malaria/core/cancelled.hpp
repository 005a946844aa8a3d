// The exception for work that the caller has cancelled.
#pragma once

#include "malaria/core/error.hpp"

namespace malaria::ensemble {

/// Thrown when a progress callback returns false.
class MALARIA_EXCEPTION Cancelled : public Error {
 public:
  using Error::Error;
};

}  // namespace malaria::ensemble

namespace malaria {

/// The same exception, under the name that suits any call.
using Cancelled = ensemble::Cancelled;

}  // namespace malaria
