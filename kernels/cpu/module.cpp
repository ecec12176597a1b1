// The extension module gpuerf._native: it finds the instruction sets that this processor has,
// and wraps their loops as NumPy ufuncs.
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>
#include <numpy/ufuncobject.h>

#include <cstring>
#include <new>

#include "environment.h"
#include "library.h"

namespace gpuerf::detail {

extern const Library avx512, avx2, neon, scalar;

namespace {

struct InstructionSet {
  const char* name;
  const Library& library;
  bool supported;
};

#if defined(__x86_64__)
#define SUPPORTS __builtin_cpu_supports
bool has_avx2() { return SUPPORTS("avx2") && SUPPORTS("fma") && SUPPORTS("bmi2"); }
bool has_avx512() { return has_avx2() && SUPPORTS("avx512f") && SUPPORTS("avx512dq"); }
#endif

const InstructionSet instruction_sets[] = {
#if defined(__x86_64__)
    {"avx512", avx512, has_avx512()},
    {"avx2", avx2, has_avx2()},
#elif defined(__aarch64__)
    {"neon", neon, true},
#endif
    {"scalar", scalar, true},
};

const Library* find_library(const char* name) {
  for (const InstructionSet& set : instruction_sets) {
    if (set.supported && !std::strcmp(set.name, name)) return &set.library;
  }
  PyErr_Format(PyExc_ValueError, "this processor cannot run %s", name);
  return nullptr;
}

PyObject* list_instruction_sets(PyObject*, PyObject*) {
  PyObject* result = PyDict_New();
  for (const InstructionSet& set : instruction_sets) {
    if (result && PyDict_SetItemString(result, set.name, set.supported ? Py_True : Py_False)) {
      Py_CLEAR(result);
    }
  }
  return result;
}

// All that a ufunc points to. It lives in the ufunc's own allocation, followed by the table.
struct Closure {
  const Loop* loop;
  RuntimeTable table;
  PyUFuncGenericFunction function = call;
  void* data = this;
  char types[8] = {};

  static void call(char** arrays, const npy_intp* size, const npy_intp* strides, void* data) {
    static_assert(sizeof(npy_intp) == sizeof(std::ptrdiff_t));
    auto* self = static_cast<Closure*>(data);
    DefaultEnvironment environment;
    self->loop->run(self->table, arrays, reinterpret_cast<const std::ptrdiff_t*>(strides), *size);
  }
};

PyObject* make_ufunc(PyObject*, PyObject* arguments) {
  const char *set, *name, *table;
  int type, inputs, outputs;
  Py_ssize_t bytes;
  if (!PyArg_ParseTuple(arguments, "ssiiiy#", &set, &name, &type, &inputs, &outputs, &table,
                        &bytes)) {
    return nullptr;
  }
  const Library* library = find_library(set);
  if (!library) return nullptr;
  const Loop* loop = library->loops;
  while (loop->name && std::strcmp(loop->name, name)) ++loop;
  if (!loop->name) return PyErr_Format(PyExc_ValueError, "no loop is named %s", name);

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

// A ufunc of one double or complex input and output, without the ufunc's machinery, which costs
// more than the arithmetic.
PyObject* call_on_scalar(PyObject* ufunc, PyObject* number) {
  auto* closure = static_cast<Closure*>(reinterpret_cast<PyUFuncObject*>(ufunc)->ptr);
  Py_complex value = PyComplex_AsCComplex(number);
  if (PyErr_Occurred()) return nullptr;
  char* arrays[] = {reinterpret_cast<char*>(&value), reinterpret_cast<char*>(&value)};
  const npy_intp size = 1, strides[] = {0, 0};
  Closure::call(arrays, &size, strides, closure);
  PyArray_Descr* type = PyArray_DescrFromType(closure->types[0]);
  PyObject* result = PyArray_Scalar(&value, type, nullptr);
  Py_DECREF(type);
  return result;
}

PyObject* for_scalars(PyObject*, PyObject* ufunc) {
  static PyMethodDef method = {"call_on_scalar", call_on_scalar, METH_O, nullptr};
  return PyCFunction_New(&method, ufunc);
}

// The line sum's arrays come as addresses. gpuerf/_backends/native/line_sum.py keeps them alive.
int to_address(PyObject* number, void* address) {
  *static_cast<void**>(address) = PyLong_AsVoidPtr(number);
  return !PyErr_Occurred();
}

int to_tree(PyObject* tuple, void* address) {
  auto& tree = *static_cast<Tree*>(address);
  return PyArg_ParseTuple(tuple, "O&LiO&O&", to_address, &tree.grid, &tree.points, &tree.height,
                          to_address, &tree.boxes, to_address, &tree.values);
}

template <class Work>
PyObject* run_without_gil(const char* set, Work work) {
  const Library* library = find_library(set);
  if (!library) return nullptr;
  PyThreadState* state = PyEval_SaveThread();
  {
    DefaultEnvironment environment;
    work(*library);
  }
  PyEval_RestoreThread(state);
  Py_RETURN_NONE;
}

PyObject* add_lines(PyObject*, PyObject* arguments) {
  const char* set;
  int order;
  LineBatch batch;
  Thresholds& t = batch.thresholds;
  if (!PyArg_ParseTuple(arguments, "siO&(dddddddd)LLO&Li", &set, &order, to_tree, &batch.tree,
                        &t.separation, &t.core_offset, &t.core_limit, &t.cluster_distance, t.series,
                        t.series + 1, t.series + 2, &t.rational, &batch.begin, &batch.end,
                        to_address, &batch.columns, &batch.stride, &batch.lines)) {
    return nullptr;
  }
  return run_without_gil(set, [&](const Library& library) { library.add_lines(order, batch); });
}

PyObject* descend(PyObject*, PyObject* arguments) {
  const char* set;
  int order;
  Tree tree;
  if (!PyArg_ParseTuple(arguments, "siO&", &set, &order, to_tree, &tree)) return nullptr;
  return run_without_gil(set, [&](const Library& library) { library.descend(order, tree); });
}

PyMethodDef methods[] = {
    {"instruction_sets", list_instruction_sets, METH_NOARGS, nullptr},
    {"ufunc", make_ufunc, METH_VARARGS, nullptr},
    {"for_scalars", for_scalars, METH_O, nullptr},
    {"add_lines", add_lines, METH_VARARGS, nullptr},
    {"descend", descend, METH_VARARGS, nullptr},
    {},
};

PyModuleDef definition = {PyModuleDef_HEAD_INIT, "gpuerf._native", nullptr, -1, methods};

}  // namespace
}  // namespace gpuerf::detail

PyMODINIT_FUNC PyInit__native() {
  import_array();
  import_umath();
  return PyModule_Create(&gpuerf::detail::definition);
}
