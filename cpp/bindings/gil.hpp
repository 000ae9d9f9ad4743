// The interpreter's lock. Use these in place of pybind11's guards, which abort the process when
// Python exits while a daemon thread is in the core.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <utility>

namespace slsfast::python {

using Floats = pybind11::array_t<double, pybind11::array::c_style | pybind11::array::forcecast>;

/// Lets other Python threads run for as long as it lives.
class GilReleased {
public:
  GilReleased();
  ~GilReleased();
  GilReleased(const GilReleased&) = delete;
  GilReleased& operator=(const GilReleased&) = delete;

private:
  PyThreadState* state_;
};

/// Holds the lock for as long as it lives. Any thread may make one. Python may end the thread
/// wherever the lock is let go meanwhile, so such calls go through the methods here.
class GilHeld {
public:
  GilHeld();
  ~GilHeld();
  GilHeld(const GilHeld&) = delete;
  GilHeld& operator=(const GilHeld&) = delete;

  /// `function(arguments...)`. Python may end the thread at any point of the function.
  template <class... Arguments>
  pybind11::object call(pybind11::handle function, Arguments&&... arguments) const {
    return call_with(function, pybind11::make_tuple(std::forward<Arguments>(arguments)...));
  }
  /// NumPy lets go of the lock while it converts.
  Floats floats(pybind11::handle values) const;

private:
  static pybind11::object call_with(pybind11::handle function, const pybind11::tuple& arguments);

  PyGILState_STATE state_;
};

} // namespace slsfast::python
