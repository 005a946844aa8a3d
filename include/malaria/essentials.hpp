// The heart of the library: the five papers' models with their functors, `simulate`, the
// disease-free equilibrium, R0 and stability. It compiles faster than malaria.hpp.
#pragma once

#include "malaria/analysis/disease_free.hpp"
#include "malaria/analysis/next_generation.hpp"
#include "malaria/analysis/stability.hpp"
#include "malaria/core/functors.hpp"
#include "malaria/models/drug_resistant.hpp"
#include "malaria/models/immigrant_sir.hpp"
#include "malaria/models/sir_vertical.hpp"
#include "malaria/models/sis.hpp"
#include "malaria/models/spitr.hpp"
#include "malaria/simulation/simulate.hpp"
#include "malaria/version.hpp"
