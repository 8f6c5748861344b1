#include "baselines/wmmse.hpp"
#include "baselines/zero_forcing.hpp"
#include "bindings/call.hpp"
#include "bindings/options.hpp"
#include "optimum/batch.hpp"
#include "optimum/mu_boxes.hpp"

namespace paretobeam {
namespace {

py::dict call_maximize(const Call& call, const Array<double>& weights, const Array<double>& minimum,
                       const OptionalBeams& start, const py::handle& options) {
  py::dict results;
  const double* given = call.input(weights, call.layout().users);
  const double* floors = call.input(minimum, call.layout().users);
  const Complex* first = call.beamformers(start);
  const Utility::Kind utility = to_utility(options.attr("utility"));
  std::atomic<double> gap = kInfinity;
  const SearchOptions search = to_search_options(options, gap);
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
  const auto goal = is_least(utility) ? ZeroForcingGoal::kMin : ZeroForcingGoal::kSum;
  const BaselineArrays out = call.baseline(results);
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
  const BaselineArrays out = call.baseline(results);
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
