// The loss at many coefficients in one pass, by matrix products where X is dense.
#pragma once

#include <vector>

#include "pass/table.hpp"
#include "solve/problem/problem.hpp"

namespace slsfast::detail {

/// How many coefficient vectors share a pass.
std::size_t losses_per_pass(const Problem& problem);

/// The answers of the table's rows to one request of this job, Job::value or Job::loss, for each
/// of the problem's `coefs`. On dense data, rows without weight cost nothing.
std::vector<Sums> many_losses(const Problem& problem, const Table& table, Job job,
                              const std::vector<Vector>& coefs);

} // namespace slsfast::detail
