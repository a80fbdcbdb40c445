// What the processor offers: vector instructions, and caches that hold twice as much in single precision.
#ifndef JLSGEV_PROCESSOR_HPP
#define JLSGEV_PROCESSOR_HPP

#include <cstddef>
#include <cstdlib>
#include <unordered_map>
#include <vector>

// Inlined code takes on its caller's instruction set.
#define JLSGEV_INLINED __attribute__((always_inline))
#define JLSGEV_INLINE inline JLSGEV_INLINED

namespace jlsgev {

#if defined(__x86_64__)
template <typename Work>
__attribute__((target("avx2,fma"))) auto with_avx2(Work work) {
  return work();
}
template <typename Work>
__attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl,avx512bw"))) auto with_avx512(Work work) {
  return work();
}
#endif

// The program is built for any processor of its family, and picks the widest copy of `work` that runs on this one.
template <typename Work>
auto vectorised(Work work) {
#if defined(__x86_64__)
  static const bool avx2
      = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && !std::getenv("JLSGEV_NO_AVX2");
  static const bool avx512 = avx2 && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")
                             && __builtin_cpu_supports("avx512bw") && !std::getenv("JLSGEV_NO_AVX512");
  if (avx512) return with_avx512(work);
  if (avx2) return with_avx2(work);
#endif
  return work();
}

// A copy of a large matrix of the data block, made once. Products with it are bound by memory, not arithmetic.
inline const float* in_single_precision(const double* values, std::size_t count) {
  static thread_local std::unordered_map<const double*, std::vector<float>> copies;
  std::vector<float>& copy = copies[values];
  if (copy.size() != count) copy.assign(values, values + count);
  return copy.data();
}

}  // namespace jlsgev

#endif
