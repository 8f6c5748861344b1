#include "optimum/batch.hpp"

#include "optimum/capacity.hpp"

namespace paretobeam {

void maximize_batch(const Batch& batch, const double* weights, const double* minimum,
                    const Complex* start, Utility::Kind kind, const Metrics& metrics,
                    const SearchOptions& options, const Control& control,
                    const OptimumArrays& out) {
  const Index users = batch.layout().users;
  // Threads that would have no draw help with the searches.
  SearchOptions each = options;
  each.hurry = control.hurry;
  each.threads =
      static_cast<int>((control.threads + batch.count - 1) / std::max<Index>(batch.count, 1));
  for_each_draw<LocalSearch>(batch, 1, control, [&](LocalSearch& local, Index i) {
    const Utility utility(kind, metrics, Vector::Map(weights + i * users, users),
                          Vector::Map(minimum + i * users, users));
    const Complex* own = start != nullptr ? start + i * batch.layout().antennas * users : nullptr;
    const Optimum optimum = Search(local, utility, each).run(own);
    out.write(i, local.oracle.evaluator, metrics, optimum.z, optimum);
    out.nodes[i] = optimum.nodes;
    out.rays[i] = optimum.rays;
    out.stopped[i] = static_cast<std::int8_t>(optimum.stop);
  });
}

void capacity_batch(const Batch& batch, const double* weights, double tolerance,
                    const Metrics& metrics, const Control& control, const BoundedArrays& out) {
  struct Workspace {
    explicit Workspace(const Problem<double>& problem) : capacity(problem), evaluator(problem) {}
    Capacity capacity;
    Evaluator evaluator;
  };
  const Index users = batch.layout().users;
  for_each_draw<Workspace>(
      batch, chunk_size(batch.layout(), 50), control, [&](Workspace& own, Index i) {
        own.capacity.narrow(Vector::Map(weights + i * users, users), tolerance);
        const Verdict verdict = own.capacity.conclude(own.evaluator);
        out.write(i, own.evaluator, metrics, own.capacity.certificate, verdict);
      });
}

}  // namespace paretobeam
