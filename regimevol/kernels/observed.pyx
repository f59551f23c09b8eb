# build: avx2
"""The likelihood of one series whose coefficients follow an observed regime.

    e[t] = y[t] - sum(b x[t]) - sum(ma e[t - j]) - in_mean * risk(variance[t])    the mean equation
    u[t] = e[t] / sqrt(g)                                                         the shock
    level[t] = sum(c z[t]) + sum(coefficient * feature(u)[t - lag]) + sum(beta level[t - j])

Each coefficient is a slot in a table with one row per regime. Every stage works on a block of observations,
so that all but the recursions is vectorised. An in-mean term ties the stages together; the same code then
runs on blocks of one.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memmove

import numpy as np

from regimevol.kernels.densities cimport NORMAL, SKEW_T, Density, density_block, density_setup
from regimevol.kernels.newton cimport Objective
from regimevol.kernels.steps cimport EARLIER, LEVEL, POWER, SHOCK, Step, Term, Window
from regimevol.kernels.vectors cimport (
    BLOCK, Out, add_multiple, add_product, dot, fill, multiply, recur, scale_by, subtract_product, total, vlog,
)

include "observed_filter.pxi"
include "observed_adjoint.pxi"
include "observed_tangent.pxi"
