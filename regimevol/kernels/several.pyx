# build: avx2
"""The joint likelihood of several series whose coefficients follow an observed regime.

    e[i, t] = y[i, t] - sum(b x[t]) - sum(ma e[i, t - lag])
    h[i, t] = sum(coefficient * signal[t - lag])     signals: intercepts, squared shocks, and the variances
    z[t] = e[t] / sqrt(h[t])                         normal or t, with a constant or a dynamic correlation

Every array has time on its last axis, and every stage works on a block of days, so all but the recursions is
vectorised: even the inverse of each day's correlation matrix. One backward pass gives the whole gradient.
"""

from libc.math cimport INFINITY, M_PI, NAN, isfinite, log, sqrt
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.densities cimport log_gamma_ratio
from regimevol.kernels.newton cimport Objective
from regimevol.kernels.vectors cimport (
    BLOCK, Out, add_multiple, add_product, dot, fill, multiply, recur, scan, subtract_product, sum_log, total, vlog,
)

include "several_table.pxi"
include "several_margins.pxi"
include "several_adjoint.pxi"
include "several_matrices.pxi"
include "several_density.pxi"
include "several_scores.pxi"
