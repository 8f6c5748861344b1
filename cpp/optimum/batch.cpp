#include "optimum/batch.hpp"

namespace paretobeam {

void maximize_batch(const Batch& batch, const double* weights, const double* minimum,
                    Utility::Kind kind, const Metrics& metrics, const SearchOptions& options,
                    const Control& control, const OptimumArrays& out) {
  const Index users = batch.layout().users;
  const Index limits = batch.layout().limits;
  // Threads that would have no draw help with the searches.
  SearchOptions each = options;
  each.threads =
      static_cast<int>((control.threads + batch.count - 1) / std::max<Index>(batch.count, 1));
  for_each_draw<LocalSearch>(batch, 1, control, [&](LocalSearch& local, Index i) {
    const Utility utility(kind, metrics, Vector::Map(weights + i * users, users),
                          Vector::Map(minimum + i * users, users));
    const Optimum optimum = Search(local, utility, each).run();
    local.oracle.evaluator.write(metrics, out.point, i);
    Vector::Map(out.mu + i * users, users) = optimum.z.head(users);
    Vector::Map(out.lambda + i * limits, limits) = optimum.z.tail(limits);
    out.nodes[i] = optimum.nodes;
    out.lower[i] = optimum.lower;
    out.upper[i] = optimum.upper;
    out.status[i] = static_cast<std::int8_t>(optimum.status);
    out.rays[i] = optimum.rays;
  });
}

}  // namespace paretobeam
