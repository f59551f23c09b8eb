# build: avx2
"""The likelihood of one series whose coefficients follow a hidden Markov chain.

Arrays have one row per state, so that all but the recursions is vectorised. The gradient comes from one
backward pass, whose variables end in `_bar`: each is the log-likelihood's derivative in its namesake.
"""

from libc.math cimport INFINITY, fabs, isfinite, log, sqrt
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.densities cimport NORMAL, SKEW_T, Density, density_block, density_setup
from regimevol.kernels.newton cimport Objective
from regimevol.kernels.vectors cimport BLOCK, Out, add_multiple, dot, fill, total, vexp, vexp_near, vlog

include "hidden_steps.pxi"
include "hidden_chain.pxi"
include "hidden_densities.pxi"
include "hidden_swarch.pxi"
include "hidden_garch.pxi"
include "hidden_startup.pxi"
include "hidden_likelihood.pxi"
