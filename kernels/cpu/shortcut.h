// Calls of one piece, without the ufunc's machinery, which can cost more than their arithmetic.
#pragma once

#include <cfloat>

#include "bindings.h"

namespace gpuerf::detail {

// It takes numbers, and floating-point arrays of one shape. Anything else, and any mistake, goes
// the general way.
class Shortcut {
 public:
  static PyObject* make(PyObject*, PyObject* arguments) {
    Shortcut made;
    auto& l = made.loops;
    if (!PyArg_ParseTuple(arguments, "O&O&O&O&iinn", to_loop, l, to_loop, l + 1, to_loop, l + 2,
                          to_loop, l + 3, &made.inputs, &made.outputs, &made.most_points,
                          &made.most_copied)) {
      return nullptr;
    }
    return PyBytes_FromStringAndSize(reinterpret_cast<char*>(&made), sizeof made);
  }

  // From (shortcuts, settings, otherwise), makes a function of (name, arguments, out, where, dtype)
  // that tries shortcuts[settings.get()][name], and then calls `otherwise`. Entries are only added.
  static PyObject* dispatcher(PyObject*, PyObject* state) {
    static PyMethodDef method = {"dispatch", PyCFunction(reinterpret_cast<void*>(dispatch)),
                                 METH_FASTCALL, nullptr};
    return PyCFunction_New(&method, state);
  }

 private:
  enum { is_double = 1, is_complex = 2 };  // the bits of an index into `loops`
  static constexpr int types[] = {NPY_FLOAT, NPY_DOUBLE, NPY_CFLOAT, NPY_CDOUBLE};

  static PyObject* dispatch(PyObject* state, PyObject* const* call, Py_ssize_t count) {
    if (call[2] == Py_None && call[3] == Py_True && call[4] == Py_None) {
      PyObject* settings;
      if (PyContextVar_Get(PyTuple_GET_ITEM(state, 1), nullptr, &settings)) return nullptr;
      PyObject* found = PyDict_GetItemWithError(PyTuple_GET_ITEM(state, 0), settings);
      Py_DECREF(settings);
      if (found && (found = PyDict_GetItemWithError(found, call[0])) && found != Py_None) {
        const auto& self = *reinterpret_cast<const Shortcut*>(PyBytes_AS_STRING(found));
        PyObject* result = self.evaluate(&PyTuple_GET_ITEM(call[1], 0));
        if (result || PyErr_Occurred()) return result;
      }
    }
    return PyObject_Vectorcall(PyTuple_GET_ITEM(state, 2), call, count, nullptr);
  }

  PyObject* evaluate(PyObject* const* given) const {
    Py_complex numbers[most_operands];
    PyArrayObject* model = nullptr;
    int kind = 0;
    for (int k = 0; k < inputs; ++k) {
      PyTypeObject* type = Py_TYPE(given[k]);
      if (type == &PyFloat_Type || type == &PyDoubleArrType_Type) {
        numbers[k] = {PyFloat_AS_DOUBLE(given[k]), 0};
        if (type != &PyFloat_Type) kind |= is_double;
      } else if (type == &PyComplex_Type || type == &PyCDoubleArrType_Type) {
        numbers[k] = PyComplex_AsCComplex(given[k]);
        kind |= type == &PyComplex_Type ? is_complex : is_complex | is_double;
      } else if (type == &PyLong_Type) {
        numbers[k] = {PyLong_AsDouble(given[k]), 0};
        if (PyErr_Occurred()) return nullptr;
      } else if (type == &PyArray_Type) {
        auto* array = reinterpret_cast<PyArrayObject*>(given[k]);
        int own = 0;
        while (own < 4 && types[own] != PyArray_TYPE(array)) ++own;
        // The order of another layout's axes would be lost.
        bool in_order = PyArray_NDIM(array) == 1 || PyArray_IS_C_CONTIGUOUS(array);
        if (own == 4 || !in_order || (model && !PyArray_SAMESHAPE(model, array))) return nullptr;
        kind |= own, model = array;
      } else {
        return nullptr;
      }
    }
    if (!model) kind |= is_double;
    if (!loops[is_double]) kind |= is_complex;
    if (!loops[kind]) return nullptr;
    return model ? on_arrays(given, numbers, model, kind) : on_numbers(numbers, kind);
  }

  PyObject* on_numbers(const Py_complex* numbers, int kind) const {
    const int parts = kind & is_complex ? 2 : 1;
    double in[2 * most_operands], out[2 * most_operands];
    for (int k = 0; k < inputs; ++k)
      in[k * parts] = numbers[k].real, in[k * parts + 1] = numbers[k].imag;
    if (loops[kind]->point(nullptr, in, out)) return nullptr;
    PyObject* results[most_operands];
    for (int k = 0; k < outputs; ++k) {
      results[k] = parts == 2 ? PyArrayScalar_New(CDouble) : PyArrayScalar_New(Double);
      if (!results[k]) continue;
      if (parts == 2)
        std::memcpy(&PyArrayScalar_VAL(results[k], CDouble), out + 2 * k, 2 * sizeof *out);
      else PyArrayScalar_VAL(results[k], Double) = out[k];
    }
    return packed(results, true);
  }

  PyObject* on_arrays(PyObject* const* given, Py_complex* numbers, PyArrayObject* model,
                      int kind) const {
    const npy_intp size = PyArray_SIZE(model);
    if (size > most_points || PyArray_NDIM(model) == 0) return nullptr;
    for (int k = 0; size > most_copied && k < inputs; ++k) {
      if (PyArray_CheckExact(given[k]) && !is_ready(given[k], types[kind])) return nullptr;
    }
    PyObject* owned[most_operands] = {};
    char* data[most_operands];
    std::ptrdiff_t strides[most_operands] = {};
    float singles[most_operands][2];
    bool good = true;
    for (int k = 0; good && k < inputs + outputs; ++k) {
      if (k < inputs && !PyArray_CheckExact(given[k])) {
        good = kind & is_double || (fits_single(numbers[k].real) && fits_single(numbers[k].imag));
        if (good && !(kind & is_double))
          singles[k][0] = numbers[k].real, singles[k][1] = numbers[k].imag;
        data[k] = kind & is_double ? reinterpret_cast<char*>(numbers + k)
                                   : reinterpret_cast<char*>(singles + k);
        continue;
      }
      owned[k] = k < inputs
                     ? contiguous(given[k], types[kind])
                     : PyArray_SimpleNew(PyArray_NDIM(model), PyArray_DIMS(model), types[kind]);
      if (!(good = owned[k])) break;
      data[k] = PyArray_BYTES(reinterpret_cast<PyArrayObject*>(owned[k]));
      strides[k] = PyArray_ITEMSIZE(reinterpret_cast<PyArrayObject*>(owned[k]));
    }
    if (good) {
      NPY_BEGIN_THREADS_DEF;
      NPY_BEGIN_THREADS_THRESHOLDED(size);
      good = !loops[kind]->run(nullptr, data, strides, size);
      NPY_END_THREADS;
    }
    for (int k = 0; k < inputs; ++k) Py_XDECREF(owned[k]);
    return packed(owned + inputs, good);
  }

  static bool fits_single(double value) { return __builtin_fabs(value) <= FLT_MAX; }

  static bool is_ready(PyObject* object, int type) {
    auto* array = reinterpret_cast<PyArrayObject*>(object);
    return PyArray_TYPE(array) == type && PyArray_ISCARRAY_RO(array);
  }

  static PyObject* contiguous(PyObject* object, int type) {
    if (is_ready(object, type)) return Py_NewRef(object);
    auto* array = reinterpret_cast<PyArrayObject*>(object);
    return PyArray_FromArray(array, PyArray_DescrFromType(type), NPY_ARRAY_IN_ARRAY);
  }

  // One result or a tuple of them. It takes over their references.
  PyObject* packed(PyObject* const* results, bool good) const {
    for (int k = 0; k < outputs; ++k) good = good && results[k];
    if (good && outputs == 1) return results[0];
    PyObject* tuple = good ? PyTuple_New(outputs) : nullptr;
    for (int k = 0; k < outputs; ++k) {
      if (tuple) PyTuple_SET_ITEM(tuple, k, results[k]);
      else Py_XDECREF(results[k]);
    }
    return tuple;
  }

  const Loop* loops[4];
  int inputs, outputs;
  Py_ssize_t most_points, most_copied;
};

}  // namespace gpuerf::detail
