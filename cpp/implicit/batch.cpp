#include "implicit/batch.hpp"

#include <map>
#include <memory>
#include <mutex>

namespace paretobeam {
namespace {

void write_answer(Solver& solver, const Answer& answer, const Metrics& metrics,
                  const CertifiedArrays& out, Index i) {
  const Layout& layout = solver.problem.layout;
  solver.evaluator.write(metrics, out.point, i);
  Vector::Map(out.mu + i * layout.users, layout.users) = solver.certificate.head(layout.users);
  Vector::Map(out.lambda + i * layout.limits, layout.limits) =
      solver.certificate.tail(layout.limits);
  out.lower[i] = answer.lower;
  out.upper[i] = answer.upper;
  out.status[i] = static_cast<std::int8_t>(answer.status);
  out.iterations[i] = answer.iterations;
  out.used_cones[i] = answer.used_cones;
}

// The dual method runs on all threads. The cone solver is not reentrant, so it then runs on the
// calling thread, from where the dual method left off. `solve(solver, item, method)`.
template <class Solve>
void solve_in_two_passes(const Batch& batch, Index chunk, const Metrics& metrics,
                         const Method& method, const Control& control, const CertifiedArrays& out,
                         Solve solve) {
  const auto make_solver = [&] { return std::make_unique<Solver>(batch.layout()); };
  const auto solve_item = [&](Solver& solver, Index i, const Method& how, int iterations) {
    solver.problem.load(batch.draws, batch.draw[i]);
    Answer answer = solve(solver, i, how);
    answer.iterations += iterations;
    write_answer(solver, answer, metrics, out, i);
    return answer.status;
  };
  Method dual = method;
  dual.cones = {};
  std::map<Index, Bounds> open;
  std::mutex mutex;
  if (method.dual) {
    for_each_item(batch.count, chunk, control, make_solver, [&](Solver& solver, Index i) {
      if (solve_item(solver, i, dual, 0) != Status::kInaccurate || !method.cones) return;
      const std::scoped_lock lock(mutex);
      open.emplace(i, solver.bounds());
    });
  }
  if (!method.cones) return;

  const Index left = method.dual ? length(open) : batch.count;
  const Control serial{.threads = 1, .check = [&](Index done) {
                         if (control.check) control.check(batch.count - left + done);
                       }};
  Method cones = method;
  cones.dual = false;
  for_each_item(left, 1, serial, make_solver, [&](Solver& solver, Index i) {
    if (!method.dual) {
      solve_item(solver, i, cones, 0);
      return;
    }
    const auto item = open.extract(open.begin());
    cones.resume = &item.mapped();
    solve_item(solver, item.key(), cones, static_cast<int>(out.iterations[item.key()]));
  });
}

constexpr double kEvaluationsPerSolve = 30;

}  // namespace

void boundary_batch(const Batch& batch, const double* alpha, const double* start, Index chain,
                    const Metrics& metrics, const Method& method, const Control& control,
                    const CertifiedArrays& out) {
  const Index users = batch.layout().users;
  const Index chunk = chain > 1 ? chain : chunk_size(batch.layout(), kEvaluationsPerSolve);
  solve_in_two_passes(batch, chunk, metrics, method, control, out,
                      [&](Solver& solver, Index i, const Method& how) {
                        return solver.boundary_point(metrics, Vector::Map(alpha + i * users, users),
                                                     Vector::Map(start + i * users, users), how,
                                                     !how.cones && i % chain > 0);
                      });
}

void min_power_batch(const Batch& batch, const double* targets, const Metrics& metrics,
                     const Method& method, const Control& control, const CertifiedArrays& out) {
  const Index users = batch.layout().users;
  solve_in_two_passes(batch, chunk_size(batch.layout(), kEvaluationsPerSolve), metrics, method,
                      control, out, [&](Solver& solver, Index i, const Method& how) {
                        return solver.min_power(Vector::Map(targets + i * users, users), how);
                      });
}

}  // namespace paretobeam
