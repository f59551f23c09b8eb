# build: avx2
"""The likelihood of one series whose coefficients follow a hidden Markov chain: one margin per state.

Where the variances do not depend on the filter, each stage runs over the whole series. Otherwise the probabilities
feed back into them, and the stages take turns each day. Variables that end in `_bar` belong to the backward pass.
"""

from libc.math cimport INFINITY, fabs, isfinite, log, sqrt
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.densities cimport MOST_SHAPES, Density
from regimevol.kernels.margin cimport (
    Direction, Margin, Margins, Tangents, block_from, credit_intercepts, credit_levels, credit_scale, find_intercepts,
    find_shocks, find_slopes, innovation_back_on, last_block, link, react_back_on, react_on, residual_on,
    risk_slope_on, variance_on,
)
from regimevol.kernels.newton cimport Objective
from regimevol.kernels.schedule cimport Schedule, clear, credit, load, unload
from regimevol.kernels.steps cimport Term
from regimevol.kernels.vectors cimport (
    BLOCK, Out, add_multiple, add_product, dot, fill, multiply, scale_by, total, vexp_near, vlog,
)

include "hidden_day.pxi"
include "hidden_chain.pxi"
include "hidden_drivers.pxi"
include "hidden_densities.pxi"
include "hidden_swarch.pxi"
include "hidden_feedback.pxi"
include "hidden_mixing.pxi"
include "hidden_scores.pxi"
include "hidden_likelihood.pxi"
