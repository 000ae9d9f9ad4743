// The sets of nodes between which arrows lead both ways.
#include <vector>

#include <doctest/doctest.h>

#include "solve/absorbed/one_way.hpp"

using slsfast::detail::strong_components;

TEST_CASE("two rings that one arrow joins stay apart, and a second arrow back unites them") {
  std::vector<std::int32_t> from = {0, 1, 2, 3, 4, 2}, to = {1, 2, 0, 4, 3, 3};
  std::vector<std::int32_t> label = strong_components(6, from, to);
  CHECK((label[0] == label[1] && label[1] == label[2] && label[3] == label[4]));
  CHECK((label[0] != label[3] && label[5] != label[0] && label[5] != label[3]));

  from.push_back(4);
  to.push_back(1);
  label = strong_components(6, from, to);
  CHECK((label[0] == label[3] && label[5] != label[0]));
}
