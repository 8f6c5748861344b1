#include "baselines/wmmse.hpp"
#include "baselines/zero_forcing.hpp"
#include "bindings/call.hpp"
#include "optimum/batch.hpp"

namespace paretobeam {
namespace {

BaselineArrays baseline_arrays(const Call& call, py::dict& results) {
  return {call.point(results), call.output<bool>(results, "served", {call.layout().users}),
          call.output<bool>(results, "converged")};
}

py::dict call_maximize(const Call& call, const Array<double>& weights, const py::handle& options) {
  py::dict results;
  const double* given = call.input(weights, call.layout().users);
  const auto utility =
      choice<Utility::Kind>(options.attr("utility"), {{"SUM", Utility::Kind::kSum},
                                                      {"GEOMETRIC", Utility::Kind::kGeometric},
                                                      {"HARMONIC", Utility::Kind::kHarmonic}});
  std::atomic<double> gap = kInfinity;
  const SearchOptions search{.tolerance = option<double>(options, "tolerance"),
                             .seconds = option<double>(options, "seconds"),
                             .bytes = option<double>(options, "bytes"),
                             .use_cuts = option<bool>(options, "use_cuts"),
                             .gap = &gap};
  const OptimumArrays out{call.point(results), call.output<double>(results, "lower"),
                          call.output<double>(results, "upper"),
                          call.output<std::int8_t>(results, "status"),
                          call.output<std::int64_t>(results, "rays")};
  call.run(
      [&](const Control& control) {
        maximize_batch(call.batch(), given, utility, call.metrics(), search, control, out);
      },
      &gap);
  return results;
}

py::dict call_zero_forcing(const Call& call, const Array<double>& weights,
                           const py::handle& utility) {
  py::dict results;
  const double* given = call.input(weights, call.layout().users);
  const auto goal = choice<ZeroForcingGoal>(
      utility, {{"SUM", ZeroForcingGoal::kSum}, {"MIN", ZeroForcingGoal::kMin}});
  const BaselineArrays out = baseline_arrays(call, results);
  call.run([&](const Control& control) {
    zero_forcing_batch(call.batch(), given, goal, call.metrics(), control, out);
  });
  return results;
}

py::dict call_wmmse(const Call& call, const Array<Complex>& start, const Array<double>& weights,
                    const py::handle& options) {
  py::dict results;
  const Complex* first = call.input(start, call.layout().antennas * call.layout().users);
  const double* given = call.input(weights, call.layout().users);
  const WmmseOptions stop{.tolerance = option<double>(options, "tolerance"),
                          .iterations = option<Index>(options, "iterations")};
  const BaselineArrays out = baseline_arrays(call, results);
  call.run([&](const Control& control) {
    wmmse_batch(call.batch(), first, given, stop, call.metrics(), control, out);
  });
  return results;
}

}  // namespace

void bind_optimum(py::module_& module) {
  module.def("maximize", &call_maximize);
  module.def("zero_forcing", &call_zero_forcing);
  module.def("wmmse", &call_wmmse);
}

}  // namespace paretobeam
