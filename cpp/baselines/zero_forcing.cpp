#include "baselines/zero_forcing.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "baselines/pricing.hpp"
#include "implicit/solver.hpp"
#include "support/roots.hpp"
#include "support/subspace.hpp"

namespace paretobeam {
namespace {

// Each user's null space as antennas of its own, which no other user hears.
struct NullSpaces {
  explicit NullSpaces(const Problem<double>& problem) {
    layout.users = problem.layout.users;
    layout.limits = problem.layout.limits;
    for (Index k = 0; k < layout.users; ++k) add_user(problem, k);
  }

  void add_user(const Problem<double>& problem, Index k) {
    const Index member = problem.layout.places[k].second;
    const Interference<double>& source = problem.groups[problem.layout.places[k].first];
    ComplexMatrix others = source.atoms.leftCols(source.group.listeners);
    others.col(member).setZero();
    ComplexMatrix& basis = bases.emplace_back(orthogonal_complement(others));
    const auto project = [&](Index a) -> ComplexVector {
      return basis.adjoint().lazyProduct(source.atoms.col(a));
    };
    if (project(member).norm() <= 10 * kRankTolerance * source.atoms.col(member).norm()) {
      basis.resize(source.group.size(), 0);
    }

    Group& group = layout.groups.emplace_back();
    layout.places.emplace_back(k, 0);
    group.members = group.listeners = 1;
    group.antennas.resize(basis.cols());
    std::iota(group.antennas.begin(), group.antennas.end(), layout.antennas);
    layout.antennas += basis.cols();
    std::vector<ComplexVector>& own = atoms.emplace_back();
    const auto add = [&](Index owner, ComplexVector atom) {
      group.owner.push_back(owner);
      own.push_back(std::move(atom));
    };
    add(k, project(member));
    for (Index m = layout.users; m < layout.parameters(); ++m) {
      source.for_each_term(
          m, [&](Index n, double weight) { add(m, std::sqrt(weight) * basis.row(n).adjoint()); },
          [&](Index a) { add(m, project(a)); });
    }
  }

  void load(Problem<double>& problem) const {
    for (Index k = 0; k < layout.users; ++k) {
      for (Index a = 0; a < length(atoms[k]); ++a) problem.groups[k].set_atom(a, atoms[k][a]);
    }
  }

  Layout layout;
  std::vector<ComplexMatrix> bases;
  std::vector<std::vector<ComplexVector>> atoms;
};

// The maximum over p of weight * log(1 + p) + smoothing * log(p) - f p.
Demand water_filling(double weight, double smoothing, double f) {
  if (weight == 0) return {};
  const double b = weight + smoothing - f;
  const double root = std::sqrt(b * b + 4 * f * smoothing);
  const double p = b > 0 ? (b + root) / (2 * f) : 2 * smoothing / (root - b);
  return {weight * std::log1p(p) + smoothing * std::log(p) - f * p, p,
          1 / (weight / ((1 + p) * (1 + p)) + smoothing / (p * p))};
}

// The smoothing lets Newton's method switch users off, and shrinks with the gap.
bool best_sum(const NullSpaces& spaces, const Vector& weights, RowMajorComplex& beams) {
  const Layout& layout = spaces.layout;
  Problem<double> problem(layout);
  spaces.load(problem);
  Pricing pricing(problem);
  pricing.z.head(layout.users).setZero();
  auto lambda = pricing.z.tail(layout.limits);
  lambda.setConstant(1 / static_cast<double>(layout.limits));
  pricing.directions.compute(pricing.z);
  const Vector& f = pricing.directions.f;
  lambda *= increasing_root(
      [&](double price) { return 1 - (weights / price - f).cwiseMax(0).sum(); }, 1.0);

  const double size = lambda.sum();
  bool converged = false;
  for (int digits = 1; digits <= 7; ++digits) {
    const double accuracy = std::pow(0.1, digits);
    const double smoothing = accuracy * size / static_cast<double>(layout.users);
    converged = pricing.solve(
        [&](Index k, double cost) { return water_filling(weights[k], smoothing, cost); }, accuracy,
        0);
  }
  for (Index k = 0; k < layout.users; ++k) {
    if (f[k] > 1.1 * weights[k]) pricing.powers[k] = 0;
  }
  beams = pricing.beamformers();
  return converged;
}

bool best_least(const NullSpaces& spaces, const Vector& weights, RowMajorComplex& beams) {
  const Layout& layout = spaces.layout;
  Solver solver(layout);
  spaces.load(solver.problem);
  const Answer answer =
      solver.boundary_point(Metrics(layout.users, rate_metric()), weights,
                            Vector::Zero(layout.users), {.cones = {}, .tolerance = 1e-8});
  beams.resize(layout.antennas, layout.users);
  solver.evaluator.write_beamformers(beams.data());
  return answer.upper - answer.lower <= 1e-6 * answer.upper;
}

}  // namespace

void zero_forcing_batch(const Batch& batch, const double* weights, ZeroForcingGoal goal,
                        const Metrics& metrics, const Control& control, const BaselineArrays& out) {
  const Layout& layout = batch.layout();
  const auto best = goal == ZeroForcingGoal::kMin ? best_least : best_sum;
  for_each_draw<Evaluator>(
      batch, chunk_size(layout, 200), control, [&](Evaluator& evaluator, Index i) {
        const NullSpaces spaces(evaluator.gains().problem);
        Vector shares = Vector::Map(weights + i * layout.users, layout.users);
        for (Index k = 0; k < layout.users; ++k) {
          const bool served = out.served[i * layout.users + k] = spaces.bases[k].cols() > 0;
          if (!served) shares[k] = 0;
        }
        RowMajorComplex beamformers = RowMajorComplex::Zero(layout.antennas, layout.users);
        out.converged[i] = true;
        if (shares.maxCoeff() > 0) {
          RowMajorComplex beams;
          out.converged[i] = best(spaces, shares / shares.sum(), beams);
          for (Index k = 0; k < layout.users; ++k) {
            const ComplexVector beam = beams(spaces.layout.groups[k].antennas, k);
            const ComplexVector full = spaces.bases[k].lazyProduct(beam);
            beamformers(layout.groups[layout.places[k].first].antennas, k) = full;
          }
        }
        evaluator.run_at_full_power(beamformers);
        evaluator.write(metrics, out.point, i);
      });
}

}  // namespace paretobeam
