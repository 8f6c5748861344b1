#include "streams/climb.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <cstdio>

#include "optimum/pace.hpp"

namespace paretobeam {
namespace {
double knob(const char* n, double d) { const char* v = getenv(n); return v ? atof(v) : d; }

constexpr Index kMostClimbSteps = 3000;
constexpr Index kStepsBarred = 4;
const Index kMixedSteps = knob("MEM", 8);
constexpr double kErrorOfRounding = 1e-13;
// After so many steps without progress it cuts its gains, then it turns careful, and then it gives
// up.
constexpr Index kIdleBeforeCalm = 8;
constexpr Index kIdleBeforeCare = 16;
const Index kIdleBeforeEnd = knob("IDLE", 48);
constexpr double kProgressShare = 1e-7;
// A careful step solves for lambda to this share of the error.
const double kCareShare = knob("CARE", 0.03);
// It aims above the minima by the first share, and then by less whenever it has met them.
constexpr double kFirstSlack = 1e-2;
constexpr double kSlackKept = 0.03;
constexpr double kLastSlack = 1e-9;
// A covariance that is off comes back on the scale of this share of its user's mean.
constexpr double kReturnScale = 0.01;

}  // namespace

BandState BandState::even(const Band& band, const Goal& goal) {
  const Eigen::ArrayXd wanted = (goal.weights.array() > 0 || goal.minimum.array() > 0).cast<double>();
  const Table mu = wanted.replicate(1, band.rows);
  const Covariances x{Stack(band.users, band.rows, band.rows).plus_diagonal(Table::Ones(band.users, 1)),
                      mu / (mu.sum() * static_cast<double>(band.subcarriers))};
  const Vector weights = goal.linear() ? goal.weights : Vector(wanted);
  return {std::vector(band.subcarriers, x),
          {weights / weights.sum(), even_parameters(band.layout).tail(band.layout.limits)}};
}

Climb::Climb(const Band& band, const Layout& layout, Crew<Uplink>::Make make, Table allowed)
    : crew(band, layout, std::move(make)),
      echoes(band.subcarriers),
      band_(band),
      allowed_(std::move(allowed)),
      block_size_(band.users * band.rows * band.rows),
      offers_(band.subcarriers),
      x_(band.subcarriers * block_size_ + band.users + band.layout.limits),
      anderson_(x_.size(), kMixedSteps) {
  for (Vector* v : {&residual_, &gain_, &metric_}) v->resize(x_.size());
}

void Climb::start(const Goal& goal, BandState from, Index barred) {
  goal_ = &goal;
  barred_ = barred;
  now = std::move(from);
  steps = progressed_ = plain_until_ = 0;
  best_value = progress_value_ = -kInfinity;
  least_error_ = kInfinity;
  slack_ = goal.guarantees() ? kFirstSlack : 0;
  boldness_ = 1;
  careful_ = false;
  gain_.setConstant(kMuGain.first);
  on_lambda(gain_).setConstant(kLambdaGain.first);
  last_residual_.setZero(x_.size());
  anderson_.reset();
  if (barred >= 0) {
    for (Covariances& x : now.x) x.mu.row(barred).setZero();
  }
  // Covariances with too many streams, such as the even ones, only show where the replies lie.
  bool too_many = false;
  for (const Covariances& x : now.x) too_many = too_many || ((x.mu > 0).rowwise().count().cast<double>() > allowed_.rowwise().sum()).any();
  best = now;
  evaluate();
  if (!too_many) return;
  best_value = -kInfinity;
  origin_ = x_;
  step_ = residual_;
  move();
}

Vector Climb::sweep(const Vector& lambda) {
  now.tariff.lambda = lambda;
  ++sweeps;
  crew.each([&](Uplink& uplink, Index s) { echoes[s] = uplink.respond(s, now.x[s], now.tariff, false); });
  Vector usage = Vector::Zero(lambda.size());
  for (const Echo& echo : echoes) usage += echo.usage;
  return usage;
}

void Climb::evaluate() {
  value = -kInfinity;
  Vector lambda = now.tariff.lambda;
  Vector usage;
  const auto use = [&](const Vector& at) { return usage = sweep(at); };
  if (careful_) {
    prices_.solve(lambda, use, std::max(kCareShare * std::min(error, kMixingError), kErrorOfRounding));
  } else {
    use(lambda);
  }
  price = usage.dot(lambda);
  if (!(price > 0 && price < kInfinity)) {  // No beam reaches anyone.
    rates.setZero(band_.users);
    error = 0;
    shortfall = price == 0 ? 0 : kInfinity;
    return;
  }
  make_offers(usage.maxCoeff());
  reply(usage);
  if (value > best_value || best_value == -kInfinity) {
    best_value = value;
    best = now;
  }
  static const bool trace = knob("TRACE", 0) > 0;
  if (trace) printf("%3ld %3ld %s value %.9f short %.2e err %.2e lam %.1e slack %.0e\n", steps, sweeps, careful_ ? "C" : " ", goal_->utility(rates), shortfall, error, usage.maxCoeff() / price - 1, slack_);
}

void Climb::make_offers(double tightest) {
  Table reached(band_.users, band_.subcarriers);
  for_each_subcarrier(band_, [&](Index s) {
    const Echo& echo = echoes[s];
    const auto whitener = [&](double noise) { return inverse(Root(echo.tax.times(1 / noise)).lower); };
    Stack white = whitener(tightest);
    const Stack heard = white * echo.signal;
    reached.col(s) = Root((heard.adjoint() * heard).times(1 / tightest)).log_det;
    if (tightest != price) white = whitener(price);
    white = white.adjoint();
    const bool own = echo.untaxed_gain.count() > 0;
    Spectrum gains(own ? echo.untaxed_gain : congruent(echo.gain, white));
    offers_[s] = {now.x[s].basis * (own ? gains.vectors : white * gains.vectors), gains.values * allowed_, {}};
    if (own) offers_[s].surplus = own_root(echo.untaxed_gain, now.x[s].mu).log_det - echo.rates;
    if (barred_ >= 0 && steps < kStepsBarred) offers_[s].gains.row(barred_).setZero();
  });
  rates = reached.rowwise().sum() * band_.to_bit();
}

void Climb::reply(const Vector& usage) {
  const Index users = band_.users;
  const Index rows = band_.rows;
  Table gains(users, band_.subcarriers * rows);
  double worth = 1;  // what all X cost
  Vector surplus = Vector::Zero(users);
  for (Index s = 0; s < band_.subcarriers; ++s) {
    gains.middleCols(s * rows, rows) = offers_[s].gains;
    if (offers_[s].surplus.size() > 0) {
      surplus += offers_[s].surplus;
    } else {
      worth += (echoes[s].tax.diagonal() * now.x[s].mu).sum() / price;
    }
  }
  const Waters waters(gains, band_.to_bit());
  Goal aim = *goal_;
  for (Index k = 0; k < users; ++k) {
    if (!waters.reaches(k)) aim.weights[k] = 0;
  }
  value = aim.value(rates);
  aim.minimum *= 1 + slack_;
  const Vector depths = waters.pour(aim, worth);
  shortfall = std::abs(aim.utility(waters.rates(depths) - surplus * band_.to_bit()) - aim.utility(rates));

  // For each covariance: its size, what a unit of it costs, and its distance from the reply.
  Table size(users, band_.subcarriers);
  Table cost(users, band_.subcarriers);
  Table distance(users, band_.subcarriers);
  for_each_subcarrier(band_, [&](Index s) {
    const Table powers = waters.powers(depths, offers_[s].gains);
    const Stack target = outer_square(offers_[s].directions.times_diagonal(powers.sqrt()));
    const Table& mu = now.x[s].mu;
    now.x[s].matrices().pack(block(x_, s));
    target.pack(block(residual_, s));
    block(residual_, s) -= block(x_, s);
    size.col(s) = (mu + target.diagonal()).rowwise().sum() / 2;
    const Table spent = mu * (1 + echoes[s].tax.diagonal() / price) + powers;
    cost.col(s) = (size.col(s) > 0).select(spent.rowwise().sum() / (2 * size.col(s)), 1);
    distance.col(s) = block(residual_, s).matrix().rowwise().norm();
  });

  // A rate that is free to change counts by its user's share of the worth, and any other in full.
  const Eigen::ArrayXd own_worth = (size * cost).rowwise().sum();
  const auto free = aim.minimum.array() == 0 && Eigen::ArrayX<bool>::Constant(users, aim.is_sum());
  const Eigen::ArrayXd say =
      (free || own_worth == 0).select(1 / own_worth.sum(), 1 / (static_cast<double>(users) * own_worth));
  const Eigen::ArrayXd least_size = kReturnScale * size.rowwise().mean().max(free.select(size.mean(), 0 * say));
  for (Index s = 0; s < band_.subcarriers; ++s) {
    const Eigen::ArrayXd scale = size.col(s) + least_size;
    block(metric_, s).colwise() = (scale > 0).select(say * cost.col(s) / scale, 0).eval();
  }

  const Eigen::ArrayXd weights = now.tariff.weights;
  Eigen::ArrayXd levels = waters.levels(depths);
  levels = goal_->linear() ? weights : levels / std::max(levels.sum(), 1e-300);
  const auto moves = weights > 0 && levels > 0;
  on_weights(x_) = (weights > 0).select(weights.log(), 0);
  on_weights(residual_) = moves.select(within_a_step((levels / weights).log()), 0);
  on_weights(metric_) = say * own_worth;
  on_lambda(x_) = now.tariff.lambda.array().log();
  on_lambda(residual_) = within_a_step(0.5 * (usage / price).array().log());
  on_lambda(metric_) = now.tariff.lambda / worth;
  if (careful_) {
    on_lambda(residual_).setZero();
    on_lambda(x_).setZero();
  }
  error = (say * (cost * distance).rowwise().sum()).sum() +
          on_weights(metric_).dot(on_weights(residual_).cwiseAbs()) +
          (usage.maxCoeff() / price - 1) / worth;
}

void Climb::move() {
  const Index limits = band_.layout.limits;
  x_ = origin_ + step_;
  double total = 0;
  for (Index s = 0; s < band_.subcarriers; ++s) {
    for (Index i = 0; i < band_.rows; ++i) total += block(x_, s).col(i * (band_.rows + 1)).max(0.0).sum();
  }
  for_each_subcarrier(band_, [&](Index s) {
    Table streams = allowed_;
    if (barred_ >= 0 && steps < kStepsBarred) streams.row(barred_).setZero();
    now.x[s] = nearest_covariances(Stack::hermitian(block(x_, s), band_.rows).times(1 / total), streams);
  });
  auto& [weights, lambda] = now.tariff;
  const auto moved = [&](const auto& from, const auto& change) { return (from.array() + within_a_step(change.array())).exp(); };
  if (!goal_->linear()) {
    weights = (weights.array() > 0).select(moved(on_weights(origin_), on_weights(step_)).max(1e-200), 0);
    weights /= weights.sum();
  }
  if (!careful_) {
    const double least = kLeastPricePerError * std::min(error, 1.0) / static_cast<double>(limits);
    lambda = moved(on_lambda(origin_), on_lambda(step_)).max(least);
    lambda /= lambda.sum();
  }
  ++steps;
  evaluate();
}

// Mixing aims at any stationary point, so its step counts only if it goes with the residual.
bool Climb::mix() {
  Vector mixed = step_;
  if (!anderson_.mix(metric_, gain_.array(), mixed)) return false;
  on_lambda(mixed) = (on_lambda(residual_).array().abs() > kNearlyTight).select(on_lambda(step_), on_lambda(mixed));
  if (!(mixed.cwiseProduct(metric_).dot(residual_) > 0)) return false;
  step_.swap(mixed);
  return true;
}

// False if it is time to give up.
bool Climb::judge_progress() {
  const auto begin_anew = [&] {
    progressed_ = steps;
    least_error_ = kInfinity;
    anderson_.reset();
  };
  if (error < least_error_ / 2 || best_value > progress_value_ * (1 + kProgressShare)) {
    progressed_ = steps;
    least_error_ = std::min(least_error_, error);
    progress_value_ = best_value;
  }
  const Index idle = steps - progressed_;
  const bool ended = idle >= kIdleBeforeEnd || !(error > kErrorOfRounding);
  if (slack_ > kLastSlack && (error < slack_ / 10 || (value > -kInfinity && error < slack_))) {
    slack_ *= kSlackKept;
    begin_anew();
    return true;
  }
  if (idle > 0 && idle % kIdleBeforeCalm == 0) boldness_ *= kRetreat;
  if (idle >= kIdleBeforeCare && !careful_ && band_.layout.limits > 1 && !ended) {
    careful_ = true;
    boldness_ = 1;
    prices_.forget();
    begin_anew();
    evaluate();
  }
  return !ended;
}

bool Climb::step() {
  if (steps >= kMostClimbSteps || !std::isfinite(error) || error == 0 || !judge_progress()) return false;
  const auto adapt = [&](auto gain, const GainRange& range, const auto& agreement) {
    for (Index m = 0; m < agreement.size(); ++m)
      gain.row(m).setConstant(range.next(gain(m, 0), agreement[m], boldness_));
  };
  last_residual_.array() *= residual_.array();
  for (Index s = 0; s < band_.subcarriers && steps > 0; ++s)
    adapt(block(gain_, s), kMuGain, block(last_residual_, s).rowwise().sum().eval());
  adapt(on_weights(gain_), kMuGain, on_weights(last_residual_));
  adapt(on_lambda(gain_), kLambdaGain, on_lambda(last_residual_));

  step_ = gain_.cwiseProduct(residual_);
  static const double mixing = knob("MIX", kMixingError);
  const bool near = error < mixing && steps >= plain_until_;
  if (!near) anderson_.reset();
  if (near) anderson_.remember(x_, residual_);
  const bool mixed = mix();
  const double before = error;
  last_residual_ = residual_;
  origin_ = x_;
  move();
  if (mixed && !(error < kMixingFailed * before)) {
    plain_until_ = steps + kPlainSteps;
    step_ = gain_.cwiseProduct(last_residual_);
    move();
  }
  return true;
}

void Climb::run(const std::function<double()>& precision) {
  for (int calm = 0; calm < 2 && step();) {
    const double wanted = precision();
    const bool there = wanted == kInfinity || (value > -kInfinity && shortfall + slack_ * value < wanted);
    calm = there && (barred_ < 0 || steps > kStepsBarred) ? calm + 1 : 0;
  }
}

ComplexVector Climb::beamformers(const BandState& state) {
  ComplexVector out(band_.subcarriers * band_.beam_size());
  crew.each([&](Uplink& uplink, Index s) {
    uplink.respond(s, state.x[s], state.tariff, true);
    uplink.carrier.write(&out[s * band_.beam_size()]);
  });
  if (!out.allFinite()) out.setZero();
  return out;
}

}  // namespace paretobeam
