// slsfast: generalized linear models on tall data. This header includes the whole API.
#pragma once

#include "slsfast/config.hpp"
#include "slsfast/family.hpp"
#include "slsfast/fit.hpp"
#include "slsfast/matrix.hpp"
