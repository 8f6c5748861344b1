#include <string>

#include "bindings/call.hpp"

namespace paretobeam {
namespace {

std::vector<std::string> supported_instruction_sets() {
  std::vector<std::string> names{"baseline"};
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    names.emplace_back("avx2");
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl")) {
      names.emplace_back("avx512");
    }
  }
#endif
  return names;
}

}  // namespace
}  // namespace paretobeam

PYBIND11_MODULE(PARETOBEAM_MODULE, module) {
  module.def("supported_instruction_sets", &paretobeam::supported_instruction_sets);
  paretobeam::bind_model(module);
  paretobeam::bind_explicit(module);
  paretobeam::bind_implicit(module);
  paretobeam::bind_optimum(module);
  paretobeam::bind_streams(module);
  paretobeam::bind_regions(module);
}
