#include "bindings/call.hpp"

#include <algorithm>
#include <utility>

namespace paretobeam {
namespace {

template <class T>
PerDraw<T> per_draw(const Array<T>& array, Index draws, Index size) {
  if (array.size() != size && array.size() != draws * size)
    throw py::value_error("the arrays do not fit the layout");
  return {array.data(), array.size() == size ? 0 : size};
}

}  // namespace

Draws DrawArrays::on(const Layout& layout) const {
  const Index draws = noise.size() / layout.users;
  const Index size = layout.users * layout.antennas;
  if (channel.size() != draws * size) throw py::value_error("the channel does not fit the layout");
  return {.layout = &layout,
          .channel = channel.data(),
          .noise = noise.data(),
          .variance = variance.size() > 0 ? per_draw(variance, draws, size) : PerDraw<double>(),
          .evm = per_draw(evm, draws, layout.antennas),
          .q = per_draw(q, draws, layout.limits),
          .atoms = per_draw(atoms, draws, length(layout.atoms) * layout.antennas)};
}

Call::Call(const Layout& layout, const DrawArrays& arrays, Array<std::int64_t> draw,
           const std::vector<std::shared_ptr<Metric>>& metrics, int threads, py::object report)
    : draw_(std::move(draw)),
      metrics_(metrics.begin(), metrics.end()),
      threads_(std::ranges::all_of(metrics, &Metric::parallel) ? threads : 1),
      report_(std::move(report)),
      batch_{arrays.on(layout), draw_.data(), draw_.size()} {
  const Index draws = arrays.noise.size() / (layout.users * layout.subcarriers);
  const auto exists = [draws](std::int64_t d) { return d >= 0 && d < draws; };
  if (length(metrics_) != users() ||
      !std::all_of(batch_.draw, batch_.draw + batch_.count, exists)) {
    throw py::value_error("the metrics or the draws do not fit the scenario");
  }
}

PointArrays Call::point(py::dict& results) const {
  const Index subcarriers = layout().subcarriers;
  return {output<Complex>(results, "beamformers", {subcarriers * layout().antennas, streams()}),
          output<double>(results, "sinr", {subcarriers * streams()}),
          output<double>(results, "performance", {users()}),
          output<double>(results, "usage", {layout().limits})};
}

BaselineArrays Call::baseline(py::dict& results) const {
  return {point(results), output<bool>(results, "served", {users()}),
          output<bool>(results, "converged")};
}

BoundedArrays Call::bounded(py::dict& results) const {
  return {point(results),
          output<double>(results, "lower"),
          output<double>(results, "upper"),
          output<double>(results, "mu", {layout().users}),
          output<double>(results, "lam", {layout().limits}),
          output<std::int8_t>(results, "status")};
}

void check_signals() {
  const py::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

bool Call::check(Index done, const std::atomic<double>* gap) const {
  const py::gil_scoped_acquire acquire;
  check_signals();
  return !report_.is_none() && py::bool_(report_(done, gap != nullptr ? gap->load() : kInfinity));
}

}  // namespace paretobeam
