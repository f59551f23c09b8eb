"""Walks Markov chains."""

import numpy as np


def walk(const double[:, ::1] cumulative, const int[::1] before, const double[:, ::1] uniforms):
    """The states of each step and path. `cumulative` holds each row's running sums of probabilities."""
    states = np.empty((uniforms.shape[0], uniforms.shape[1]), dtype=np.int32)
    cdef int[:, ::1] out = states
    cdef Py_ssize_t t, path
    cdef int last, state, j
    if before.shape[0] != uniforms.shape[1]:
        raise ValueError("each path needs the state before it")
    with nogil:
        for t in range(uniforms.shape[0]):
            for path in range(uniforms.shape[1]):
                last, state = out[t - 1, path] if t else before[path], 0
                for j in range(cumulative.shape[1] - 1):
                    state += uniforms[t, path] >= cumulative[last, j]
                out[t, path] = state
    return states
