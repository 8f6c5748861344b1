// Which instruction sets run here. __builtin_cpu_supports needs a library that clang-cl does not
// link.
#pragma once

#include <cstdint>

namespace paretobeam {

// 0 for the baseline, 1 for AVX2 with FMA, and 2 for AVX-512 F, DQ and VL too.
inline int instruction_level() {
#if defined(__x86_64__)
  struct Leaf {
    std::uint32_t a, b, c, d;
  };
  const auto cpuid = [](std::uint32_t number) {
    Leaf leaf{};
    __asm__("cpuid" : "=a"(leaf.a), "=b"(leaf.b), "=c"(leaf.c), "=d"(leaf.d) : "0"(number), "2"(0));
    return leaf;
  };
  const auto has = [](std::uint32_t word, std::uint32_t bits) { return (word & bits) == bits; };
  constexpr std::uint32_t kFmaXgetbvAvx = 1U << 12U | 1U << 27U | 1U << 28U;
  constexpr std::uint32_t kAvx2 = 1U << 5U;
  constexpr std::uint32_t kAvx512 = 1U << 16U | 1U << 17U | 1U << 31U;
  if (cpuid(0).a < 7 || !has(cpuid(1).c, kFmaXgetbvAvx)) return 0;

  // The registers that the operating system saves.
  constexpr std::uint32_t kYmm = 0x06;
  constexpr std::uint32_t kZmm = 0xE6;
  Leaf saved{};
  __asm__ volatile("xgetbv" : "=a"(saved.a), "=d"(saved.d) : "c"(0));
  if (!has(saved.a, kYmm) || !has(cpuid(7).b, kAvx2)) return 0;
  return has(saved.a, kZmm) && has(cpuid(7).b, kAvx512) ? 2 : 1;
#else
  return 0;
#endif
}

}  // namespace paretobeam
