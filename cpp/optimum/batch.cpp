#include "optimum/batch.hpp"

namespace paretobeam {

void maximize_batch(const Batch& batch, const double* weights, const double* minimum,
                    Utility::Kind kind, const Metrics& metrics, const SearchOptions& options,
                    const Control& control, const OptimumArrays& out) {
  const Index users = batch.layout().users;
  // Threads that would have no draw help with the searches.
  SearchOptions each = options;
  each.threads =
      static_cast<int>((control.threads + batch.count - 1) / std::max<Index>(batch.count, 1));
  for_each_draw<LocalSearch>(batch, 1, control, [&](LocalSearch& local, Index i) {
    const Utility utility(kind, metrics, Vector::Map(weights + i * users, users),
                          Vector::Map(minimum + i * users, users));
    const Optimum optimum = Search(local, utility, each).run();
    out.write(i, local.oracle.evaluator, metrics, optimum.z, optimum);
    out.nodes[i] = optimum.nodes;
    out.rays[i] = optimum.rays;
  });
}

}  // namespace paretobeam
