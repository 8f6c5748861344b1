#include "baselines/wmmse.hpp"
#include "baselines/zero_forcing.hpp"
#include "bindings/call.hpp"
#include "optimum/batch.hpp"
#include "optimum/mu_boxes.hpp"

namespace paretobeam {
namespace {

BaselineArrays baseline_arrays(const Call& call, py::dict& results) {
  return {call.point(results), call.output<bool>(results, "served", {call.layout().users}),
          call.output<bool>(results, "converged")};
}

Utility::Kind to_utility(const py::handle& utility) {
  using Kind = Utility::Kind;
  return choice<Kind>(
      utility,
      {{"SUM", Kind::kSum}, {"GEOMETRIC", Kind::kGeometric}, {"HARMONIC", Kind::kHarmonic}});
}

WmmseOptions to_wmmse_options(const py::handle& options) {
  return {.tolerance = option<double>(options, "tolerance"),
          .iterations = option<Index>(options, "iterations")};
}

py::dict call_maximize(const Call& call, const Array<double>& weights, const Array<double>& minimum,
                       const OptionalBeams& start, const py::handle& options) {
  using Boxes = SearchOptions::Boxes;
  py::dict results;
  const double* given = call.input(weights, call.layout().users);
  const double* floors = call.input(minimum, call.layout().users);
  const Complex* first = call.beamformers(start);
  const Utility::Kind utility = to_utility(options.attr("utility"));
  const auto boxes = choice<Boxes>(
      options.attr("boxes"),
      {{"ANY", Boxes::kAny}, {"SINR", Boxes::kSinr}, {"MU", Boxes::kMu}, {"POWER", Boxes::kPower}});
  std::atomic<double> gap = kInfinity;
  const SearchOptions search{.tolerance = option<double>(options, "tolerance"),
                             .seconds = option<double>(options, "seconds"),
                             .gives_up = option<bool>(options, "gives_up"),
                             .bytes = option<double>(options, "bytes"),
                             .boxes = boxes,
                             .wmmse = to_wmmse_options(options.attr("wmmse")),
                             .gap = &gap};
  const OptimumArrays out{call.bounded(results), call.output<std::int64_t>(results, "rays"),
                          call.output<std::int64_t>(results, "nodes"),
                          call.output<std::int8_t>(results, "stopped")};
  call.run(
      [&](const Control& control) {
        maximize_batch(call.batch(), given, floors, first, utility, call.metrics(), search, control,
                       out);
      },
      &gap);
  return results;
}

py::dict call_capacity(const Call& call, const Array<double>& weights, double tolerance) {
  if (!call.layout().successive) throw py::value_error("the layout must be successive");
  py::dict results;
  const double* given = call.input(weights, call.layout().users);
  const BoundedArrays out = call.bounded(results);
  call.run([&](const Control& control) {
    capacity_batch(call.batch(), given, tolerance, call.metrics(), control, out);
  });
  return results;
}

// For the tests, on one draw. `box` is (2, K) and x is (points, K).
Array<double> call_separable_bound(const Call& call, const Array<double>& weights,
                                   const py::handle& utility, const Array<double>& z,
                                   const Array<double>& box, const Array<double>& x) {
  const Layout& layout = call.layout();
  const Index users = layout.users;
  Problem<double> problem(layout);
  problem.load(call.batch().draws, call.batch().draw[0]);
  const Utility score(to_utility(utility), call.metrics(),
                      Vector::Map(call.input(weights, users), users), Vector::Zero(users));
  Box sides(users);
  sides.low = Vector::Map(call.input(box, 2 * users), users);
  sides.high = Vector::Map(box.data() + users, users);
  const Vector sums = separable_bound(
      problem, score, Vector::Map(call.input(z, layout.parameters()), layout.parameters()), sides,
      Matrix::Map(x.data(), users, x.size() / users));
  return Array<double>(sums.size(), sums.data());
}

py::dict call_zero_forcing(const Call& call, const Array<double>& weights,
                           const py::handle& utility, bool schedule) {
  py::dict results;
  const double* given = call.input(weights, call.layout().users);
  const auto goal = choice<ZeroForcingGoal>(
      utility, {{"SUM", ZeroForcingGoal::kSum}, {"MIN", ZeroForcingGoal::kMin}});
  const BaselineArrays out = baseline_arrays(call, results);
  call.run([&](const Control& control) {
    zero_forcing_batch(call.batch(), given, goal, schedule, call.metrics(), control, out);
  });
  return results;
}

py::dict call_wmmse(const Call& call, const Array<Complex>& start, const Array<double>& weights,
                    const py::handle& options) {
  py::dict results;
  const Complex* first = call.beamformers(start);
  const double* given = call.input(weights, call.layout().users);
  const WmmseOptions stop = to_wmmse_options(options);
  const BaselineArrays out = baseline_arrays(call, results);
  call.run([&](const Control& control) {
    wmmse_batch(call.batch(), first, given, stop, call.metrics(), control, out);
  });
  return results;
}

}  // namespace

void bind_optimum(py::module_& module) {
  module.def("maximize", &call_maximize);
  module.def("capacity", &call_capacity);
  module.def("separable_bound", &call_separable_bound);
  module.def("zero_forcing", &call_zero_forcing);
  module.def("wmmse", &call_wmmse);
}

}  // namespace paretobeam
