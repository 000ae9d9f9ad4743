// Once Python has begun to exit, it ends any other thread that asks for the lock, and up to 3.13
// it does so with pthread_exit. That unwinds the stack, which aborts the process at the first
// destructor or parallel loop in the way. Here such a thread sleeps until the process is gone.
#include "gil.hpp"

#include <chrono>
#include <thread>

namespace slsfast::python {
namespace {

[[noreturn]] void park() {
  for (;;) std::this_thread::sleep_for(std::chrono::hours(1));
}

/// Calls a function of Python's C API. Those throw nothing, so only the thread's end unwinds one.
/// Inlined in a destructor, the guard could be dropped in favour of std::terminate.
template <class Call> PYBIND11_NOINLINE void park_if_ended(Call call) {
  struct Guard {
    ~Guard() {
      if (!returned) park();
    }
    bool returned = false;
  } guard;
  call();
  guard.returned = true;
}

} // namespace

GilReleased::GilReleased() : state_(PyEval_SaveThread()) {}

GilReleased::~GilReleased() {
  park_if_ended([this] { PyEval_RestoreThread(state_); });
}

GilHeld::GilHeld() {
  // A thread that Python does not know would be given a state in an interpreter that is gone.
  if (!Py_IsInitialized() && !PyGILState_GetThisThreadState()) park();
  park_if_ended([this] { state_ = PyGILState_Ensure(); });
}

GilHeld::~GilHeld() {
  park_if_ended([this] { PyGILState_Release(state_); });
}

pybind11::object GilHeld::call_with(pybind11::handle function, const pybind11::tuple& arguments) {
  PyObject* result = nullptr;
  park_if_ended([&] { result = PyObject_CallObject(function.ptr(), arguments.ptr()); });
  if (!result) throw pybind11::error_already_set();
  return pybind11::reinterpret_steal<pybind11::object>(result);
}

Floats GilHeld::floats(pybind11::handle values) const {
  PyObject* array = nullptr;
  park_if_ended([&] { array = Floats::ensure(values).release().ptr(); });
  if (!array) throw pybind11::type_error("Expected an array of numbers.");
  return pybind11::reinterpret_steal<Floats>(array);
}

} // namespace slsfast::python
