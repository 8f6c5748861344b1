// The one module that runs on any processor. It tells which core may be loaded.
#include <Python.h>

#include "support/processor.hpp"

PyMODINIT_FUNC PyInit__processor() {  // NOLINT: Python gives the name
  static PyModuleDef definition{
      PyModuleDef_HEAD_INIT, "_processor", nullptr, 0, nullptr, nullptr, nullptr, nullptr, nullptr};
  PyObject* module = PyModule_Create(&definition);
  if (module != nullptr &&
      PyModule_AddIntConstant(module, "level", paretobeam::instruction_level()) < 0) {
    Py_CLEAR(module);
  }
  return module;
}
