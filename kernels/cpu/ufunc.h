// A loop as a NumPy ufunc.
#pragma once

#include <cfenv>
#include <new>

#include "bindings.h"

namespace gpuerf::detail {

// All that a ufunc points to. It lives in the ufunc's own allocation, followed by the table.
struct Closure {
  const Loop* loop;
  RuntimeTable table;
  PyUFuncGenericFunction function = call;
  void* data = this;
  char types[most_operands] = {};

  // A mistake is reported as a division by zero, which no cast can raise.
  static void call(char** arrays, const npy_intp* size, const npy_intp* strides, void* data) {
    auto* self = static_cast<Closure*>(data);
    if (self->loop->run(&self->table, arrays, reinterpret_cast<const std::ptrdiff_t*>(strides),
                        *size)) {
      std::feraiseexcept(FE_DIVBYZERO);
    }
  }
};

inline PyObject* make_ufunc(PyObject*, PyObject* arguments) {
  const Loop* loop;
  const char* table;
  int type, inputs, outputs;
  Py_ssize_t bytes;
  if (!PyArg_ParseTuple(arguments, "O&iiiy#", to_loop, &loop, &type, &inputs, &outputs, &table,
                        &bytes)) {
    return nullptr;
  }
  void* memory = PyArray_malloc(sizeof(Closure) + bytes);
  if (!memory) return PyErr_NoMemory();
  void* values = std::memcpy(static_cast<Closure*>(memory) + 1, table, bytes);
  auto* closure =
      new (memory) Closure{loop, {static_cast<double*>(values), int(bytes / sizeof(double))}};
  std::memset(closure->types, type, sizeof closure->types);
  PyObject* ufunc = PyUFunc_FromFuncAndData(&closure->function, &closure->data, closure->types, 1,
                                            inputs, outputs, PyUFunc_None, loop->name, nullptr, 0);
  if (ufunc) reinterpret_cast<PyUFuncObject*>(ufunc)->ptr = memory;  // freed with the ufunc
  else PyArray_free(memory);
  return ufunc;
}

}  // namespace gpuerf::detail
