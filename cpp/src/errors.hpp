// How the core reports bad input.
#pragma once

#include <locale>
#include <sstream>
#include <stdexcept>

namespace slsfast::detail {

/// Throw std::invalid_argument, with the parts joined as its message.
template <class... Parts> [[noreturn]] void refuse(const Parts&... parts) {
  std::ostringstream message;
  message.imbue(std::locale::classic());
  message.precision(12);
  (message << ... << parts);
  throw std::invalid_argument(message.str());
}

} // namespace slsfast::detail
