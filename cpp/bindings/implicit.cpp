#include "bindings/call.hpp"
#include "implicit/batch.hpp"

namespace paretobeam {
namespace {

template <class T>
Array<T> to_array(const std::vector<T>& values) {
  return Array<T>(length(values), values.data());
}

Vector to_vector(const py::handle& source) {
  const auto array = source.cast<Array<double>>();
  return Vector::Map(array.data(), array.size());
}

// `solve` is None, or the Python function that hands a program to ECOS. The options keep it alive.
ConeSolver cone_solver(py::handle solve) {
  if (solve.is_none()) return {};
  return [solve](const ConeProgram& program) -> ConeSolution {
    const py::gil_scoped_acquire acquire;
    const py::tuple found =
        solve(program.variables, to_array(program.row), to_array(program.column),
              to_array(program.value), to_array(program.h), program.cones, program.accuracy);
    return {to_vector(found[0]), to_vector(found[1])};
  };
}

Method to_method(const py::handle& options) {
  return {.dual = option<bool>(options, "dual"),
          .cones = cone_solver(option<py::object>(options, "cones")),
          .tolerance = option<double>(options, "tolerance"),
          .gap = option<double>(options, "gap"),
          .seconds = option<double>(options, "seconds")};
}

CertifiedArrays certified_arrays(const Call& call, py::dict& results) {
  return {call.bounded(results), call.output<std::int64_t>(results, "iterations"),
          call.output<bool>(results, "used_cones")};
}

py::dict call_boundary(const Call& call, const Array<double>& alpha, const Array<double>& start,
                       const py::handle& options) {
  py::dict results;
  const double* alphas = call.input(alpha, call.layout().users);
  const auto chain = option<Index>(options, "chain");
  const double* starts = call.input(start, call.layout().users);
  const Method method = to_method(options);
  const CertifiedArrays out = certified_arrays(call, results);
  call.run([&](const Control& control) {
    boundary_batch(call.batch(), alphas, starts, chain, call.metrics(), method, control, out);
  });
  return results;
}

py::dict call_min_power(const Call& call, const Array<double>& sinr, const OptionalBeams& known,
                        const py::handle& goal, const py::handle& options) {
  const auto objective =
      choice<Objective>(goal, {{"USAGE", Objective::kUsage}, {"TOTAL", Objective::kLastLimit}});
  py::dict results;
  const double* targets = call.input(sinr, call.layout().users);
  const Complex* beams = call.beamformers(known);
  const Method method = to_method(options);
  const CertifiedArrays out = certified_arrays(call, results);
  call.run([&](const Control& control) {
    min_power_batch(call.batch(), targets, beams, objective, call.metrics(), method, control, out);
  });
  return results;
}

}  // namespace

void bind_implicit(py::module_& module) {
  module.def("boundary_point", &call_boundary);
  module.def("min_power", &call_min_power);
  module.def("program_size", [](const Call& call) {
    return call.batch().count > 0 ? program_size(call.layout()) : 0;
  });
  module.attr("WITHIN_LIMITS") = PowerBracket::kWithinLimits;
}

}  // namespace paretobeam
