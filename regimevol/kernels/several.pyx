# build: avx2
"""The joint likelihood of several series: one margin each, whose standardised shocks z have an elliptical density
with a constant or a dynamic correlation.

Every array has time on its last axis, and every stage works on a block of days, so all but the recursions is
vectorised: even the inverse of each day's correlation matrix. One backward pass gives the whole gradient. Slopes
are those of the loss, the negative log-likelihood.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.densities cimport MOST_SHAPES
from regimevol.kernels.margin cimport (
    Direction, Margin, Margins, Shocks, Tangents, block_from, last_block, link, load_shocks, log_densities,
)
from regimevol.kernels.newton cimport Objective
from regimevol.kernels.schedule cimport Schedule, add_term, clear, credit, load, regime_on, spread, unload
from regimevol.kernels.vectors cimport (
    BLOCK, Out, add_multiple, add_product, dot, fill, multiply, scan, subtract_product, sum_log, total,
)

include "several_inverse.pxi"
include "several_targets.pxi"
include "several_correlation.pxi"
include "several_likelihood.pxi"
include "several_bends.pxi"
