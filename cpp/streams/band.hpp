// One draw whose users have several antennas, or whose limits hold for several subcarriers
// together. Its Layout has a row of the channel for each antenna of a user, and its Draws have an
// entry for each subcarrier. Rates are in nats and for one subcarrier, unless they are in bit.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <numbers>
#include <vector>

#include "model/draws.hpp"
#include "support/parallel.hpp"
#include "support/stack.hpp"

namespace paretobeam {

struct Band {
  Band(const Draws& source, Index draw, int cores)
      : draws(source),
        layout(*source.layout),
        subcarriers(layout.subcarriers),
        rows(layout.rows),
        users(layout.users / rows),
        streams(layout.streams.maxCoeff()),
        first(draw * subcarriers),
        threads(cores),
        allowed(users, rows) {
    for (Index d = 0; d < rows; ++d) allowed.col(d) = (layout.streams.array() > d).cast<double>();
  }

  // Of one subcarrier's (N, K, D) beamformers.
  Index beam_size() const { return layout.antennas * users * streams; }
  // What turns a sum of rates over the subcarriers into their mean in bit.
  double to_bit() const { return std::numbers::log2e / static_cast<double>(subcarriers); }

  const Draws& draws;
  const Layout& layout;
  Index subcarriers, rows, users, streams;
  Index first;  // of its entries in the Draws
  int threads;
  Table allowed;  // (K, M): 1 for the streams that a user may have
};

// Runs body(s) for each subcarrier, on the band's threads if `seconds` for each repay them.
// make_body() is called once by each thread.
template <class MakeBody>
void share_out(const Band& band, double seconds, MakeBody make_body) {
  constexpr double kChunkSeconds = 1e-4;
  constexpr Index kLeastChunks = 4;
  const auto chunk = static_cast<Index>(1 + kChunkSeconds / seconds);
  const bool shared = band.threads > 1 && band.subcarriers > std::max<Index>(1, kLeastChunks * (chunk - 1));
  const auto make_worker = [&] {
    return [body = make_body()](Index begin, Index end) {
      for (Index s = begin; s < end; ++s) {
        poll();
        body(s);
      }
    };
  };
  if (!shared) return make_worker()(0, band.subcarriers);
  parallel_for(band.subcarriers, chunk, {.threads = band.threads, .check = {}}, make_worker);
}

// For a few operations on each subcarrier's stacks.
template <class Body>
void for_each_subcarrier(const Band& band, const Body& body) {
  const auto size = static_cast<double>(band.users * band.rows * band.rows);
  share_out(band, 1e-6 + 5e-8 * size, [&] { return std::cref(body); });
}

// A workspace for each thread, kept from one pass over the subcarriers to the next.
template <class Workspace>
class Crew {
 public:
  using Make = std::function<std::unique_ptr<Workspace>()>;

  Crew(const Band& band, Make make) : band_(band), make_(std::move(make)), members_(band.threads) {}

  // Runs body(workspace, s) for each subcarrier.
  template <class Body>
  void each(const Body& body, double seconds = 0) {
    std::atomic<int> taken = 0;
    share_out(band_, std::max(seconds, 5e-6 + band_.layout.seconds()), [&] {
      std::unique_ptr<Workspace>& own = members_[taken++];
      if (!own) own = make_();
      return [&body, &own](Index s) { body(*own, s); };
    });
  }

 private:
  const Band& band_;
  Make make_;
  std::vector<std::unique_ptr<Workspace>> members_;
};

}  // namespace paretobeam
