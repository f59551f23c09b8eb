# build: avx2
"""The joint likelihood of several series: one margin each, whose standardised shocks z have an elliptical density
or copula, with a constant or a dynamic correlation.

Every array has time on its last axis, and every stage works on a block of days, so all but the recursions is
vectorised: even the inverse of each day's correlation matrix. One backward pass gives the whole gradient. Slopes
are those of the loss, the negative log-likelihood.
"""

from libc.math cimport INFINITY, NAN, exp, fabs, isfinite, log, sqrt
from libc.string cimport memcpy

import numpy as np

from regimevol.kernels.densities cimport MOST_SHAPES, CompiledDensity, Density, set_up
from regimevol.kernels.margin cimport (
    Direction, Margin, Margins, Shocks, Tangents, block_from, last_block, link, load_shocks, log_densities,
)
from regimevol.kernels.newton cimport Objective
from regimevol.kernels.schedule cimport Schedule, add_term, clear, credit, load, regime_on, spread, unload
from regimevol.kernels.vectors cimport (
    BLOCK, Out, add_multiple, add_product, dot, fill, multiply, scan, subtract_product, sum_log, total, vexp, vlog,
)

include "several_inverse.pxi"
include "several_targets.pxi"
include "several_correlation.pxi"
include "tail_tables.pxi"
include "several_copula.pxi"
include "several_likelihood.pxi"
include "several_bends.pxi"


cdef class Converter:
    """Turns values of one density into those of the same probability under another. Shapes are as they are estimated."""

    cdef TailTable source, target

    def __init__(self, CompiledDensity source, source_shapes, CompiledDensity target, target_shapes):
        cdef Density density
        density.evaluate, (density.shapes[0], density.shapes[1]) = source.function, [*source_shapes, 0, 0][:2]
        tabulate(&self.source, &density)
        density.evaluate, (density.shapes[0], density.shapes[1]) = target.function, [*target_shapes, 0, 0][:2]
        tabulate(&self.target, &density)

    def __call__(self, values):
        result = np.array(values, dtype=float, order="C")
        cdef double[::1] flat = result.reshape(-1)
        cdef Match found
        cdef Py_ssize_t i
        with nogil:
            for i in range(flat.shape[0]):
                match(&self.source, &self.target, flat[i], &found)
                flat[i] = found.value
        return result
