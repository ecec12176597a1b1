// Python's and NumPy's interfaces, and the look-ups that raise their errors.
#pragma once

#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>
#include <numpy/arrayscalars.h>
#include <numpy/ufuncobject.h>

#include "instruction_sets.h"

namespace gpuerf::detail {

static_assert(sizeof(npy_intp) == sizeof(std::ptrdiff_t));

// A converter for PyArg_ParseTuple, from an instruction set's name.
inline int to_library(PyObject* name, void* address) {
  const char* text = PyUnicode_AsUTF8(name);
  const Library* library = text ? find_library(text) : nullptr;
  if (text && !library) PyErr_Format(PyExc_ValueError, "this processor cannot run %s", text);
  return (*static_cast<const Library**>(address) = library) != nullptr;
}

// The same, from a pair of an instruction set's name and a loop's. None gives a null pointer.
inline int to_loop(PyObject* names, void* address) {
  const Loop*& loop = *static_cast<const Loop**>(address) = nullptr;
  const char *set, *name;
  if (names == Py_None) return true;
  if (!PyArg_ParseTuple(names, "ss", &set, &name)) return false;
  if (!(loop = find_loop(set, name)))
    PyErr_Format(PyExc_ValueError, "%s has no loop %s", set, name);
  return loop != nullptr;
}

}  // namespace gpuerf::detail
