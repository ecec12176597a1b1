// The extension module gpuerf._native. It has no state that changes, so it needs no GIL.
#include "bindings.h"
#include "environment.h"
#include "shortcut.h"
#include "ufunc.h"
#include "xla.h"

namespace gpuerf::detail {
namespace {

PyObject* list_instruction_sets(PyObject*, PyObject*) {
  PyObject* result = PyDict_New();
  for (const InstructionSet& set : instruction_sets) {
    if (result && PyDict_SetItemString(result, set.name, set.supported ? Py_True : Py_False)) {
      Py_CLEAR(result);
    }
  }
  return result;
}

PyObject* has_sound_arithmetic(PyObject*, PyObject* name) {
  const Library* library;
  return to_library(name, &library) ? PyBool_FromLong(library->has_sound_arithmetic()) : nullptr;
}

PyObject* addresses(PyObject*, PyObject* names) {
  const Loop* loop;
  if (!to_loop(names, &loop)) return nullptr;
  return Py_BuildValue("NN", PyLong_FromVoidPtr(reinterpret_cast<void*>(loop->run)),
                       PyLong_FromVoidPtr(reinterpret_cast<void*>(loop->point)));
}

PyObject* xla_handler(PyObject*, PyObject*) {
  return PyCapsule_New(reinterpret_cast<void*>(xla::handle), nullptr, nullptr);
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
PyObject* run_without_gil(Work work) {
  PyThreadState* state = PyEval_SaveThread();
  {
    DefaultEnvironment environment;
    work();
  }
  PyEval_RestoreThread(state);
  Py_RETURN_NONE;
}

PyObject* add_lines(PyObject*, PyObject* arguments) {
  const Library* library;
  int order;
  LineBatch batch;
  Thresholds& t = batch.thresholds;
  if (!PyArg_ParseTuple(arguments, "O&iO&(dddddddd)LLO&Li", to_library, &library, &order, to_tree,
                        &batch.tree, &t.separation, &t.core_offset, &t.core_limit,
                        &t.cluster_distance, t.series, t.series + 1, t.series + 2, &t.rational,
                        &batch.begin, &batch.end, to_address, &batch.columns, &batch.stride,
                        &batch.lines)) {
    return nullptr;
  }
  return run_without_gil([&] { library->add_lines(order, batch); });
}

PyObject* descend(PyObject*, PyObject* arguments) {
  const Library* library;
  int order;
  Tree tree;
  if (!PyArg_ParseTuple(arguments, "O&iO&", to_library, &library, &order, to_tree, &tree))
    return nullptr;
  return run_without_gil([&] { library->descend(order, tree); });
}

PyMethodDef methods[] = {
    {"instruction_sets", list_instruction_sets, METH_NOARGS, nullptr},
    {"has_sound_arithmetic", has_sound_arithmetic, METH_O, nullptr},
    {"ufunc", make_ufunc, METH_VARARGS, nullptr},
    {"shortcut", Shortcut::make, METH_VARARGS, nullptr},
    {"dispatcher", Shortcut::dispatcher, METH_VARARGS, nullptr},
    {"addresses", addresses, METH_O, nullptr},
    {"xla_handler", xla_handler, METH_NOARGS, nullptr},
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
  PyObject* module = PyModule_Create(&gpuerf::detail::definition);
#ifdef Py_GIL_DISABLED
  if (module) PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED);
#endif
  return module;
}
