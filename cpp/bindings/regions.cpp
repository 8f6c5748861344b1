#include "bindings/call.hpp"
#include "regions/staircase.hpp"

namespace paretobeam {
namespace {

// Runs `work` on the calling thread, where Ctrl-C stops it.
void interruptible(const std::function<void()>& work) {
  const Control control{.threads = 1, .check = [](Index) { check_signals(); }};
  const py::gil_scoped_release release;
  parallel_for(1, 1, control, [&]() -> Worker { return [&](Index, Index) { work(); }; });
}

Index rows_of(const Array<double>& table, Index users) {
  if (table.ndim() != 2 || table.shape(1) != users)
    throw py::value_error("a table has the wrong shape");
  return table.shape(0);
}

void add_rays(Staircase& staircase, const Array<double>& points, const Array<double>& cuts) {
  const Index users = staircase.users();
  staircase.add(points.data(), cuts.data(), std::min(rows_of(points, users), rows_of(cuts, users)));
}

Array<double> next_targets(Staircase& staircase, Index most_boxes) {
  std::vector<double> targets;
  interruptible([&] { targets = staircase.aim(most_boxes); });
  return Array<double>({length(targets) / staircase.users(), staircase.users()}, targets.data());
}

Array<double> call_shortfall(const Array<double>& points, const Array<double>& targets) {
  const Index users = points.shape(1);
  const Index count = rows_of(targets, users);
  Array<double> result(count);
  double* out = result.mutable_data();
  interruptible([&] {
    const PointTree tree(points.data(), points.shape(0), users, users);
    for (Index i = 0; i < count; ++i) {
      poll();
      out[i] = shortfall(tree, targets.data() + i * users, users, kInfinity, 0);
    }
  });
  return result;
}

}  // namespace

void bind_regions(py::module_& module) {
  py::class_<Staircase>(module, "Staircase", py::module_local())
      .def(py::init<const std::vector<double>&, const std::vector<double>&, double>())
      .def("add", &add_rays)
      .def("aim", &next_targets)
      .def("gap", &Staircase::gap)
      .def("boxes", &Staircase::boxes);
  module.def("shortfall", &call_shortfall);
}

}  // namespace paretobeam
