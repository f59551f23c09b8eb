/* Primitives that Cython cannot spell: reductions that may be reordered, and a logarithm and an
 * exponential without branches or calls, so that the loops around them vectorise. */
#ifndef REGIMEVOL_SIMD_H
#define REGIMEVOL_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define RV_INLINE static inline __attribute__((always_inline))
#else
#define RV_INLINE static __forceinline
#endif

/* An output that overlaps no input. */
typedef double *__restrict rv_out;

#define RV_LN2_HIGH 0x1.62e42fee00000p-1
#define RV_LN2_LOW 0x1.a39ef35793c76p-33
#define RV_MANTISSA 0x000fffffffffffffULL

RV_INLINE uint64_t rv_bits(double x) { uint64_t b; memcpy(&b, &x, 8); return b; }
RV_INLINE double rv_double(uint64_t b) { double x; memcpy(&x, &b, 8); return x; }

/* log(x) for normal x > 0, from the series of 2 atanh((m - 1) / (m + 1)) with m within sqrt(2) of 1. */
RV_INLINE double rv_log(double x) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdULL;
    uint64_t shifted = rv_bits(x) + (0x3ff0000000000000ULL - root_half);
    double exponent = rv_double((shifted >> 52) | 0x4330000000000000ULL) - (0x1p52 + 1023.0);
    double m = rv_double((shifted & RV_MANTISSA) + root_half);
    double s = (m - 1.0) / (m + 1.0), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    double series = (2.0 / 3 + s2 * (2.0 / 5)) + s4 * (2.0 / 7 + s2 * (2.0 / 9))
        + s8 * ((2.0 / 11 + s2 * (2.0 / 13)) + s4 * (2.0 / 15 + s2 * (2.0 / 17)) + s8 * (2.0 / 19));
    return exponent * RV_LN2_HIGH + (2.0 * s + (s * s2 * series + exponent * RV_LN2_LOW));
}

/* exp(x) for |x| <= 700. The polynomial is a tree, since EGARCH waits for it at every step. */
RV_INLINE double rv_exp_near(double x) {
    double rounded = x * 0x1.71547652b82fep0 + 0x1.8p52, k = rounded - 0x1.8p52;
    double r = (x - k * RV_LN2_HIGH) - k * RV_LN2_LOW, r2 = r * r, r4 = r2 * r2;
    double low = (1.0 + r) + r2 * (1.0 / 2 + r * (1.0 / 6));
    double middle = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040));
    double high = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800))
        + r4 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    return ((low + r4 * middle) + (r4 * r4) * high) * rv_double((rv_bits(rounded) + 1023) << 52);
}

/* exp(x), held at exp(-700) and exp(700) beyond them. */
RV_INLINE double rv_exp(double x) {
    return rv_exp_near(fabs(x) > 700.0 ? copysign(700.0, x) : x);
}

static inline double rv_sum(const double *a, ptrdiff_t n) {
    ptrdiff_t quarter = n / 16 * 4;
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3)
    for (ptrdiff_t i = 0; i < quarter; i++) {
        s0 += a[i]; s1 += a[i + quarter]; s2 += a[i + 2 * quarter]; s3 += a[i + 3 * quarter];
    }
    for (ptrdiff_t i = 4 * quarter; i < n; i++) s0 += a[i];
    return (s0 + s1) + (s2 + s3);
}

static inline double rv_dot(const double *a, const double *b, ptrdiff_t n) {
    ptrdiff_t quarter = n / 16 * 4;
    double s0 = 0, s1 = 0, s2 = 0, s3 = 0;
#pragma omp simd reduction(+ : s0, s1, s2, s3)
    for (ptrdiff_t i = 0; i < quarter; i++) {
        s0 += a[i] * b[i];
        s1 += a[i + quarter] * b[i + quarter];
        s2 += a[i + 2 * quarter] * b[i + 2 * quarter];
        s3 += a[i + 3 * quarter] * b[i + 3 * quarter];
    }
    for (ptrdiff_t i = 4 * quarter; i < n; i++) s0 += a[i] * b[i];
    return (s0 + s1) + (s2 + s3);
}

/* The sum of log a[i] for n <= 1000 with one logarithm: mantissas multiply and exponents add.
 * NaN unless every a[i] is positive, normal and finite. */
static inline double rv_sum_log(const double *a, ptrdiff_t n) {
    double product = 1.0;
    uint64_t exponents = 0, outside = 0;
#pragma omp simd reduction(* : product) reduction(+ : exponents) reduction(| : outside)
    for (ptrdiff_t i = 0; i < n; i++) {
        uint64_t bits = rv_bits(a[i]), exponent = bits >> 52;
        product *= rv_double((bits & RV_MANTISSA) | 0x3ff0000000000000ULL);
        exponents += exponent;
        outside |= (exponent - 1) | (exponent + 1);
    }
    if (outside >> 11) return NAN;
    return log(product) + (double)((int64_t)exponents - 1023 * n) * 0x1.62e42fefa39efp-1;
}

/* y[i] += b[i] * y[i - step] in order, from y[0], where step is 1 or -1. Four steps are composed at a
 * time, so the serial chain has one multiply-add per four elements. */
RV_INLINE void rv_scan(rv_out y, const double *b, ptrdiff_t n, const ptrdiff_t step) {
    double last = y[-step];
    for (; n >= 4; n -= 4, y += 4 * step, b += 4 * step) {
        double b1 = b[step], b2 = b[2 * step], b3 = b[3 * step];
        double u0 = y[0], u1 = y[step] + b1 * u0, u2 = y[2 * step], u3 = y[3 * step] + b3 * u2;
        double b01 = b[0] * b1, b23 = b2 * b3, second = u1 + b01 * last;
        y[0] = u0 + b[0] * last;
        y[step] = second;
        y[2 * step] = u2 + b2 * second;
        y[3 * step] = last = (u3 + b23 * u1) + (b23 * b01) * last;
    }
    for (; n > 0; n--, y += step, b += step) y[0] = last = y[0] + b[0] * last;
}

#endif
