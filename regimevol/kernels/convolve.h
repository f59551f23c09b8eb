/* Long convolutions. scipy's FFT has no C interface, and a call from the kernel would cost more than it saves. */
#ifndef REGIMEVOL_CONVOLVE_H
#define REGIMEVOL_CONVOLVE_H

#include "simd.h"

/* A tile is up to 256 outputs by 256 taps. Four tiles are transformed side by side, so that every pass vectorises. */
enum { RV_SIDE = 256, RV_TILES = 4, RV_CELLS = 2 * RV_SIDE * RV_TILES };

/* Roots of unity in bit-reversed order: roots 2k and 2k + 1 are the square roots of root k and of its negative. */
static double rv_cos[RV_SIDE], rv_sin[RV_SIDE];

static void rv_find_roots(void) {
    for (int k = 0; k < RV_SIDE; k++) {
        double angle = 0;
        for (int bit = 0; k >> bit; bit++) angle += ((k >> bit) & 1) * 3.14159265358979323846 / (2 << bit);
        rv_cos[k] = cos(angle), rv_sin[k] = sin(angle);
    }
}

/* Two levels of the transform, or of its inverse without the division, on parts of 4 * q cells. */
RV_INLINE void rv_fourier_pass(rv_out re, rv_out im, const int q, const int inverse) {
    for (int k = 0; k < RV_CELLS / (4 * q); k++, re += 4 * q, im += 4 * q) {
        const double c1 = rv_cos[2 * k], s1 = rv_sin[2 * k], c2 = rv_cos[k], s2 = rv_sin[k];
        const double c3 = c1 * c2 - s1 * s2, s3 = c1 * s2 + s1 * c2;
#pragma omp simd
        for (int i = 0; i < q; i++) {
            double r0 = re[i], r1 = re[i + q], r2 = re[i + 2 * q], r3 = re[i + 3 * q];
            double i0 = im[i], i1 = im[i + q], i2 = im[i + 2 * q], i3 = im[i + 3 * q];
            if (inverse) {
                double ar = r0 + r1, ai = i0 + i1, br = r2 + r3, bi = i2 + i3;
                double cr = r0 - r1, ci = i0 - i1, dr = i2 - i3, di = r3 - r2;
                r1 = cr + dr, i1 = ci + di, r2 = ar - br, i2 = ai - bi, r3 = cr - dr, i3 = ci - di;
                re[i] = ar + br, im[i] = ai + bi;
                re[i + q] = r1 * c1 + i1 * s1, im[i + q] = i1 * c1 - r1 * s1;
                re[i + 2 * q] = r2 * c2 + i2 * s2, im[i + 2 * q] = i2 * c2 - r2 * s2;
                re[i + 3 * q] = r3 * c3 + i3 * s3, im[i + 3 * q] = i3 * c3 - r3 * s3;
            } else {
                double xr = r1 * c1 - i1 * s1, xi = r1 * s1 + i1 * c1, yr = r2 * c2 - i2 * s2, yi = r2 * s2 + i2 * c2;
                double zr = r3 * c3 - i3 * s3, zi = r3 * s3 + i3 * c3;
                double ar = r0 + yr, ai = i0 + yi, br = r0 - yr, bi = i0 - yi;
                double cr = xr + zr, ci = xi + zi, dr = zi - xi, di = xr - zr;
                re[i] = ar + cr, im[i] = ai + ci, re[i + q] = ar - cr, im[i + q] = ai - ci;
                re[i + 2 * q] = br + dr, im[i + 2 * q] = bi + di, re[i + 3 * q] = br - dr, im[i + 3 * q] = bi - di;
            }
        }
    }
}

RV_INLINE void rv_fourier_halves(rv_out cells) {
    for (int i = 0; i < RV_CELLS / 2; i++) {
        double first = cells[i], second = cells[i + RV_CELLS / 2];
        cells[i] = first + second, cells[i + RV_CELLS / 2] = first - second;
    }
}

/* Convolves x + i w with itself. The imaginary part is then twice x * w, times the transform's length. */
static void rv_square_cyclically(rv_out re, rv_out im) {
    rv_fourier_halves(re), rv_fourier_halves(im);
    rv_fourier_pass(re, im, 256, 0), rv_fourier_pass(re, im, 64, 0);
    rv_fourier_pass(re, im, 16, 0), rv_fourier_pass(re, im, 4, 0);
    for (int i = 0; i < RV_CELLS; i++) {
        double real = re[i], imaginary = im[i];
        re[i] = (real - imaginary) * (real + imaginary), im[i] = 2 * real * imaginary;
    }
    rv_fourier_pass(re, im, 4, 1), rv_fourier_pass(re, im, 16, 1);
    rv_fourier_pass(re, im, 64, 1), rv_fourier_pass(re, im, 256, 1);
    rv_fourier_halves(im);
}

typedef struct {
    ptrdiff_t first, count, delay;
    double balance;
} rv_tile;

/* Adds the tiles' convolutions to their outputs. `from` points to their signals, of 2 * RV_SIDE - 1 values each. */
static void rv_add_tiles(
    rv_out out, const rv_tile *tiles, int count, const double **from, double weights[RV_TILES][RV_SIDE]
) {
    /* The gap keeps the two parts out of the same lines of the cache. */
    double room[2 * RV_CELLS + 48];
    rv_out re = (double *)(((uintptr_t)room + 63) & ~(uintptr_t)63), im = re + RV_CELLS + 40;
    const double *a = from[0], *b = from[1], *c = from[2], *d = from[3];
#pragma omp simd
    for (int i = 0; i < 2 * RV_SIDE - 1; i++)
        re[4 * i] = a[i], re[4 * i + 1] = b[i], re[4 * i + 2] = c[i], re[4 * i + 3] = d[i];
    for (int k = 0; k < RV_SIDE; k++)
        for (int t = 0; t < RV_TILES; t++) im[RV_TILES * k + t] = weights[t][k] * tiles[t].balance;
    memset(re + RV_CELLS - RV_TILES, 0, RV_TILES * sizeof(double));
    memset(im + RV_CELLS / 2, 0, RV_CELLS / 2 * sizeof(double));
    rv_square_cyclically(re, im);
    for (int t = 0; t < count; t++) {
        const double factor = 0.25 / RV_SIDE / tiles[t].balance, *found = im + tiles[t].delay * RV_TILES + t;
        rv_out to = out + tiles[t].first;
        for (ptrdiff_t i = 0; i < tiles[t].count; i++) to[i] += factor * found[i * RV_TILES];
    }
}

static void rv_convolve_by_fourier(
    rv_out out, const double *w, ptrdiff_t w_step, const double *x, ptrdiff_t x_step, ptrdiff_t taps, ptrdiff_t n
) {
    double padded[RV_TILES][2 * RV_SIDE], weights[RV_TILES][RV_SIDE] = {{0}};
    const double *from[RV_TILES];
    rv_tile tiles[RV_TILES] = {{0}};
    int t = 0;
    for (ptrdiff_t i0 = 0; i0 < n; i0 += RV_SIDE)
        for (ptrdiff_t k0 = 0; k0 < taps; k0 += RV_SIDE) {
            ptrdiff_t ni = n - i0 < RV_SIDE ? n - i0 : RV_SIDE, nk = taps - k0 < RV_SIDE ? taps - k0 : RV_SIDE;
            ptrdiff_t length = ni + nk - 1, turned = -x_step * w_step;
            const double *nearest = w + (x_step < 0 ? k0 : k0 + nk - 1) * w_step;
            from[t] = x + i0 + (x_step < 0 ? 1 - k0 - nk : k0);
            for (ptrdiff_t k = 0; k < nk; k++) weights[t][k] = nearest[k * turned];
            memset(weights[t] + nk, 0, (RV_SIDE - nk) * sizeof(double));
            double x_size = sqrt(rv_dot(from[t], from[t], length)), w_size = sqrt(rv_dot(weights[t], weights[t], nk));
            if (x_size == 0 || w_size == 0) continue;
            if (length < 2 * RV_SIDE - 1) {
                memset(padded[t] + length, 0, (2 * RV_SIDE - length) * sizeof(double));
                from[t] = memcpy(padded[t], from[t], length * sizeof(double));
            }
            /* The two parts get the same size, or the rounding of the larger would drown the smaller. */
            tiles[t++] = (rv_tile){i0, ni, nk - 1, x_size / w_size};
            if (t == RV_TILES) rv_add_tiles(out, tiles, t, from, weights), t = 0;
        }
    for (int idle = t; t && idle < RV_TILES; idle++) from[idle] = from[0];
    if (t) rv_add_tiles(out, tiles, t, from, weights);
}

/* out[i] += the sum over k < taps of w[k * w_step] * x[i + k * x_step], where x_step is 1 or -1. */
static inline void rv_convolve(
    rv_out out, const double *w, ptrdiff_t w_step, const double *x, ptrdiff_t x_step, ptrdiff_t taps, ptrdiff_t n
) {
    if (taps * n > 30000) {
        rv_convolve_by_fourier(out, w, w_step, x, x_step, taps, n);
        return;
    }
    for (ptrdiff_t k = 0; k < taps; k++)
        for (ptrdiff_t i = 0; i < n; i++) out[i] += w[k * w_step] * x[i + k * x_step];
}

#endif
