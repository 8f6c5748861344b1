// Threads that live for one call, so that fork() is safe, and cancellation.
#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "support/types.hpp"

namespace paretobeam {

struct Control {
  int threads = 1;
  // Runs on the calling thread about 20 times a second with the number of items done, and throws
  // to cancel the call.
  std::function<void(Index)> check;
  // Once `check` has set this, searches end with what they have.
  const std::atomic<bool>* hurry = nullptr;
};

// Handles the items in [begin, end).
using Worker = std::function<void(Index begin, Index end)>;

// Splits [0, count) at multiples of `chunk`, whatever the thread count, so that results do not
// depend on it. Each thread makes one worker, which owns that thread's workspace.
void parallel_for(Index count, Index chunk, const Control& control,
                  const std::function<Worker()>& make_worker);

// Long loops call this. It throws once the enclosing parallel_for() has been cancelled, or this
// thread's Deadline has passed.
void poll();

// For kernels that are usually too small to be worth a look at the clock.
inline void poll_if_large(Index size) {
  if (size > 200) poll();
}

// Runs `body` on `count` items with a workspace from `make_state`.
template <class MakeState, class Body>
void for_each_item(Index count, Index chunk, const Control& control, MakeState make_state,
                   Body body) {
  parallel_for(count, chunk, control, [&]() -> Worker {
    return [&body, state = std::shared_ptr(make_state())](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) body(*state, i);
    };
  });
}

}  // namespace paretobeam
