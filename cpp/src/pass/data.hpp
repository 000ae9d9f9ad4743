// All that a solver knows of the data: it sends requests, and gets small sums that add across
// threads, files and machines.
#pragma once

#include <cstdint>
#include <vector>

#include "pass/context.hpp"
#include "pass/drawn.hpp"
#include "pass/request.hpp"
#include "slsfast/family.hpp"

namespace slsfast::detail {

struct Sums {
  Sums& operator+=(const Sums& other);

  std::vector<double> totals = {};
  std::vector<double> peaks = {}; ///< These combine by their maximum.
  std::vector<double> gradient = {};
  /// One triangle, as Gram::add_entry fills it. Multinomial has one for each pair of classes k > l,
  /// with the factors that multiply (eₖ − eₗ)(eₖ − eₗ)ᵀ. A second half follows all of the first.
  std::vector<double> matrix = {};
  /// Laid out as the gradient is, but for multinomial with the first class too.
  std::vector<double> diagonal = {};
  Drawn drawn = {};
};

class Table;

class Data {
public:
  virtual ~Data() = default;

  virtual Index rows() const = 0;
  virtual const std::vector<double>& shift() const = 0;
  virtual const Family& family() const = 0;
  virtual Context& context() const = 0;
  /// The price of a Gram matrix in passes; 0 where passes are so dear that it is free.
  virtual double gram_cost() const = 0;
  /// Values that a row holds, on average.
  virtual double row_size() const = 0;
  /// The most rows that a sample may copy.
  virtual Index sample_limit() const { return rows() / 10; }

  /// Answer all the requests in one pass.
  virtual std::vector<Sums> run(const std::vector<Request>& requests) const = 0;
  /// About this many rows at random, or as many as can be had, in memory.
  virtual Table sample(Index rows, std::uint64_t seed) const = 0;

  Index cols() const { return static_cast<Index>(shift().size()); }
  bool dear() const { return gram_cost() == 0.0; }
};

} // namespace slsfast::detail
