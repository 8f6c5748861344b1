#include "support/parallel.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "support/deadline.hpp"

namespace paretobeam {
namespace {

constexpr std::chrono::milliseconds kCheckInterval{50};

struct Cancelled : std::exception {};

class Team {
 public:
  Team(Index count, Index chunk, const Control& control)
      : count_(count),
        chunk_(chunk),
        control_(control),
        stripes_(std::clamp<Index>((count + chunk - 1) / chunk, 1, std::max(control.threads, 1))) {
    const Index chunks = (count + chunk - 1) / chunk;
    for (Index s = 0; s < length(stripes_); ++s) {
      stripes_[s].next = chunks * s / length(stripes_);
      stripes_[s].end = chunks * (s + 1) / length(stripes_);
    }
  }

  void run(const std::function<Worker()>& make_worker) {
    std::vector<std::thread> helpers;
    for (Index home = 1; home < length(stripes_); ++home) {
      try {
        helpers.emplace_back([&, home] {
          work(make_worker, home);
          const std::scoped_lock lock(mutex_);
          ++finished_;
          changed_.notify_one();
        });
      } catch (const std::system_error&) {
        break;  // The system has no more threads to give; those we have do the work.
      }
    }
    work(make_worker, 0);
    while (!wait_for(length(helpers))) {
      guarded([&] {
        poll();
        Deadline::check();
      });
    }
    for (auto& helper : helpers) helper.join();
    if (error_) std::rethrow_exception(error_);
  }

  void poll() {
    if (cancelled_.load(std::memory_order_relaxed)) throw Cancelled();
    if (std::this_thread::get_id() != caller_) return;
    if (enclosing_ != nullptr) enclosing_->poll();
    if (!control_.check) return;
    const auto now = std::chrono::steady_clock::now();
    if (now - checked_ < kCheckInterval) return;
    checked_ = now;
    control_.check(done_.load(std::memory_order_relaxed));
  }

  static inline thread_local Team* current = nullptr;

 private:
  // Each thread begins with a stripe of chunks of its own, and then helps with the others. Threads
  // that took neighbouring chunks would both fault, and both clear, the results' fresh huge pages.
  struct alignas(64) Stripe {
    std::atomic<Index> next;
    Index end = 0;
  };

  void work(const std::function<Worker()>& make_worker, Index home) {
    Team* outer = std::exchange(current, this);
    guarded([&] {
      Worker worker;
      for (Index turn = 0; turn < length(stripes_); ++turn) {
        Stripe& stripe = stripes_[(home + turn) % length(stripes_)];
        for (Index c = stripe.next++; c < stripe.end; c = stripe.next++) {
          if (!worker) worker = make_worker();
          const Index end = std::min(count_, (c + 1) * chunk_);
          worker(c * chunk_, end);
          done_ += end - c * chunk_;
          poll();
        }
      }
    });
    current = outer;
  }

  // Keeps the first error, which is the cause of the Cancelled ones that follow.
  template <class Action>
  void guarded(Action action) {
    try {
      action();
    } catch (const std::exception&) {
      const std::scoped_lock lock(mutex_);
      if (!error_) error_ = std::current_exception();
      cancelled_ = true;
    }
  }

  bool wait_for(Index helpers) {
    std::unique_lock lock(mutex_);
    return changed_.wait_for(lock, kCheckInterval, [&] { return finished_ == helpers; });
  }

  Index count_, chunk_;
  const Control& control_;
  std::vector<Stripe> stripes_;
  Team* enclosing_ = current;  // for a team inside another's item
  std::thread::id caller_ = std::this_thread::get_id();
  std::chrono::steady_clock::time_point checked_ = std::chrono::steady_clock::now();
  std::atomic<bool> cancelled_ = false;
  alignas(64) std::atomic<Index> done_ = 0;
  std::mutex mutex_;
  std::condition_variable changed_;
  Index finished_ = 0;
  std::exception_ptr error_;
};

}  // namespace

void parallel_for(Index count, Index chunk, const Control& control,
                  const std::function<Worker()>& make_worker) {
  Team(count, chunk, control).run(make_worker);
}

void poll() {
  if (Team::current != nullptr) Team::current->poll();
  Deadline::check();
}

}  // namespace paretobeam
