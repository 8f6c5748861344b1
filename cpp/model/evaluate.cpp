#include "model/evaluate.hpp"

#include <cmath>

namespace paretobeam {

Evaluator::Evaluator(const Problem<double>& problem)
    : gains_(problem),
      powers_(problem.layout.users),
      amplitudes_(problem.layout.users),
      load_(problem.layout.parameters()),
      sinr_(problem.layout.users) {}

void Evaluator::run(const Eigen::Ref<const RowMajorComplex>& beamformers, double factor) {
  gains_.assign(beamformers, factor);
  powers_.setOnes();
  measure_powers();
}

void Evaluator::run_at_full_power(const Eigen::Ref<const RowMajorComplex>& beamformers,
                                  double factor) {
  run(beamformers, factor);
  fill_limit();
}

void Evaluator::run(const Beamformers& beamformers) {
  gains_.assign(beamformers);
  powers_.setOnes();
  measure_powers();
}

void Evaluator::run_at_full_power(const Beamformers& beamformers) {
  run(beamformers);
  fill_limit();
}

void Evaluator::run_beams(const Vector& powers) {
  gains_.measure();
  powers_ = powers;
  measure_powers();
  fill_limit();
}

void Evaluator::fill_limit() {
  powers_ *= reciprocal_or_zero(usage().maxCoeff() * kJustOver);
  measure_powers();
}

void Evaluator::measure_powers() {
  amplitudes_ = powers_.cwiseSqrt() * gains_.problem.unit;
  gains_.load(powers_, load_);
  for (Index k = 0; k < sinr_.size(); ++k) sinr_[k] = gains_.sinr(k, powers_[k], load_[k], 1);
}

void Evaluator::write(const Metrics& metrics, const PointArrays& out, Index item) {
  const Layout& layout = gains_.layout;
  write_beamformers(out.beamformers + item * layout.antennas * layout.users);
  Vector::Map(out.sinr + item * layout.users, layout.users) = sinr_;
  Vector::Map(out.usage + item * layout.limits, layout.limits) = usage();
  apply(metrics, sinr_.data(), out.performance + item * layout.users, 1);
}

void Evaluator::write_reached(bool* out, Index item) const {
  const Index users = sinr_.size();
  for (Index k = 0; k < users; ++k) out[item * users + k] = !gains_.problem.unreachable(k);
}

void evaluate_batch(const Batch& batch, const Complex* beamformers, const EvaluateOptions& options,
                    const Metrics& metrics, const Control& control, const PointArrays& out,
                    bool* reached) {
  const Layout& layout = batch.layout();
  const Index size = layout.antennas * layout.users;
  for_each_draw<Evaluator>(
      batch, chunk_size(layout, 1), control, [&](Evaluator& evaluator, Index i) {
        const auto given =
            RowMajorComplex::Map(beamformers + i * size, layout.antennas, layout.users);
        const double factor = 1 / evaluator.gains().problem.unit;
        options.full_power ? evaluator.run_at_full_power(given, factor)
                           : evaluator.run(given, factor);
        evaluator.write(metrics, out, i);
        evaluator.write_reached(reached, i);
      });
}

}  // namespace paretobeam
