// StepCounts, under the path by which programs may include it.
#pragma once

#include "malaria/simulation/step_counts.hpp"
