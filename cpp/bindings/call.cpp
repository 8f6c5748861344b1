#include "bindings/call.hpp"

#include <algorithm>
#include <utility>

namespace paretobeam {

Call::Call(const Network& network, Array<Complex> channel, Array<double> noise,
           Array<std::int64_t> draw, const std::vector<std::shared_ptr<Metric>>& metrics,
           int threads, py::object report)
    : channel_(std::move(channel)),
      noise_(std::move(noise)),
      draw_(std::move(draw)),
      metrics_(metrics.begin(), metrics.end()),
      threads_(std::ranges::all_of(metrics, &Metric::parallel) ? threads : 1),
      report_(std::move(report)),
      batch_{{&network.layout, &network.settings, channel_.data(), noise_.data()},
             draw_.data(),
             draw_.size()} {
  const Layout& layout = network.layout;
  const Index draws = noise_.size() / layout.users;
  const auto exists = [draws](std::int64_t d) { return d >= 0 && d < draws; };
  if (channel_.size() != noise_.size() * layout.antennas || length(metrics_) != layout.users ||
      !std::all_of(batch_.draw, batch_.draw + batch_.count, exists)) {
    throw py::value_error("the arrays do not fit the layout");
  }
}

PointArrays Call::point(py::dict& results) const {
  return {output<Complex>(results, "beamformers", {layout().antennas, layout().users}),
          output<double>(results, "sinr", {layout().users}),
          output<double>(results, "performance", {layout().users}),
          output<double>(results, "usage", {layout().limits})};
}

void check_signals() {
  const py::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

void Call::check(Index done, const std::atomic<double>* gap) const {
  const py::gil_scoped_acquire acquire;
  check_signals();
  if (!report_.is_none()) report_(done, gap != nullptr ? gap->load() : kInfinity);
}

}  // namespace paretobeam
