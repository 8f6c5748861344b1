#include "bindings/call.hpp"
#include "explicit/batch.hpp"
#include "explicit/grid.hpp"
#include "explicit/terms.hpp"

namespace paretobeam {
namespace {

py::dict call_explicit(const Call& call, const Array<double>& mu, const Array<double>& lambda,
                       bool rescale) {
  const Layout& layout = call.layout();
  py::dict results;
  const Parameters z{call.input(mu, layout.users), call.input(lambda, layout.limits)};
  const ExplicitArrays out{
      call.point(results), call.output<double>(results, "gamma", {layout.users}),
      call.output<double>(results, "powers", {layout.users}), call.output<double>(results, "scale"),
      call.output<bool>(results, "valid")};
  call.run([&](const Control& control) {
    explicit_batch(call.batch(), z, rescale, call.metrics(), control, out);
  });
  return results;
}

py::dict call_terms(const Call& call, const Array<double>& mu, const Array<double>& lambda) {
  const Index k = call.layout().users;
  const Index n = call.layout().antennas;
  py::dict results;
  const Parameters z{call.input(mu, k), call.input(lambda, call.layout().limits)};
  const TermArrays out{call.output<Complex>(results, "psi", {k, n, n}),
                       call.output<Complex>(results, "psi_pinv", {k, n, n}),
                       call.output<Complex>(results, "directions", {n, k}),
                       call.output<double>(results, "gamma", {k}),
                       call.output<double>(results, "M", {k, k})};
  call.run([&](const Control& control) { terms_batch(call.batch(), z, control, out); });
  return results;
}

py::tuple call_sweep(const Call& call, Index steps, Index first, Index count) {
  Array<double> sinr({count, call.layout().users});
  Array<double> performance({count, call.layout().users});
  double* sinr_data = sinr.mutable_data();
  double* performance_data = performance.mutable_data();
  call.run([&](const Control& control) {
    sweep(call.batch().draws, steps, first, count, call.metrics(), control, sinr_data,
          performance_data);
  });
  return py::make_tuple(sinr, performance);
}

Array<double> simplex_points(Index parts, Index steps, Index first, Index count) {
  Array<double> points({count, parts});
  SimplexGrid grid(parts, steps);
  grid.seek(first);
  for (Index i = 0; i < count; ++i, grid.advance()) {
    for (Index part = 0; part < parts; ++part) {
      points.mutable_data()[i * parts + part] = grid.count(part) * (1 / static_cast<double>(steps));
    }
  }
  return points;
}

}  // namespace

void bind_explicit(py::module_& module) {
  module.def("explicit", &call_explicit, py::arg(), py::arg(), py::arg(), py::kw_only(),
             py::arg("rescale"));
  module.def("explicit_terms", &call_terms);
  module.def("sweep", &call_sweep);
  module.def("simplex_points", &simplex_points);
}

}  // namespace paretobeam
