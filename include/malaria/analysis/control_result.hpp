// The options and results of optimal control, under the path by which programs may include them.
#pragma once

#include "malaria/control/result.hpp"
