# build: avx2
"""The margins under every engine: one series, one per hidden state, or one per series. `margin.pxd` has the model.

Every stage works on a block of days, so that all but the recursions is vectorised. A backward pass gives the
gradient at a cost that does not grow with the number of parameters, and a forward pass gives each day's scores.
"""

from libc.math cimport INFINITY, NAN, fabs, isfinite, log, sqrt
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.densities cimport set_up
from regimevol.kernels.schedule cimport add_by_regime, add_term, clear, credit, load, spread, unload
from regimevol.kernels.steps cimport LANES, POWER, SHAPE
from regimevol.kernels.vectors cimport (
    add_multiple, add_product, dot, fill, multiply, recur, scale_by, sum_log, total, vexp, vlog,
)

include "arena.pxi"
include "margin_density.pxi"
include "margin_span.pxi"
include "margin_startup.pxi"
include "several_coupling.pxi"
include "margin_filter.pxi"
include "margin_adjoint.pxi"
include "margin_tangent.pxi"
include "margin_setup.pxi"
include "margin_group.pxi"
