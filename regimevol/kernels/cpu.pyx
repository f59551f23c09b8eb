"""What this CPU can run."""

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #define RV_HAS_AVX2 (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    #else
    #define RV_HAS_AVX2 0
    #endif
    """
    bint RV_HAS_AVX2


def has_avx2():
    return RV_HAS_AVX2
