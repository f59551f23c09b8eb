# The backward pass through each series' variances and residuals.

cdef class Adjoint(Margins):
    cdef void variances_backward(self) noexcept nogil:
        """From the loss's slopes in z to those in the variance equations' coefficients and signals."""
        cdef Py_ssize_t block, t, start, count, at
        cdef int i, term, slot, row, lag
        cdef const double* root
        cdef const double* z
        cdef const double* slope
        cdef Out out
        for block in range((self.n + BLOCK - 1) // BLOCK - 1, -1, -1):
            start = block * BLOCK
            count, at = min(BLOCK, self.n - start), self.depth + start
            for i in range(self.m):
                root, z, slope = &self.roots[i, at], &self.z[i, at], &self.z_slopes[i, at]
                out = self.adjoint(self.first_variance + i) + start
                for t in range(count):
                    out[t] = 0.5 * (1 - slope[t] * z[t]) * root[t] * root[t]
            self.follow_betas(self.adjoint(self.first_variance), NULL, start, count, -1)
            for row in range(self.first_feature, self.first_variance if self.mean_moves else 0):
                fill(self.adjoint(row) + start, 0, count)
            for term in range(self.terms.shape[0]):
                slot, row, lag = self.first_term + term, self.terms[term, 1], self.terms[term, 2]
                slope = self.adjoint(self.first_variance + self.terms[term, 0]) + start
                if self.moves[slot]:
                    self.collect(slot, 1, slope, self.signal(row) + start - lag, start, count)
                if self.mean_moves and lag and slot < self.first_beta:
                    self.add_term(self.adjoint(row) + start, 1, slot, slope + lag, start + lag, count)

    cdef void means_backward(self) noexcept nogil:
        cdef Py_ssize_t t, n = self.n
        cdef int i, term, slot, lag, row
        cdef double of_rise, of_fall, above, below
        cdef const double* e
        cdef const double* root
        cdef const double* rise
        cdef const double* fall
        cdef Out out
        fill(&self.startup_slopes[0], 0, self.startup_slopes.shape[0])
        for term in range(0 if self.given_startup else self.terms.shape[0]):
            for t in range(min(self.terms[term, 2], n)):
                self.startup_slopes[self.terms[term, 1]] += (
                    self.table[self.first_term + term, self.regimes[t]]
                    * self.adjoint(self.first_variance + self.terms[term, 0])[t] / n)
        for i in range(self.m):
            row = self.first_feature + (self.feature_kinds - 1) * self.m + i
            rise, fall = self.adjoint(self.first_feature + i), self.adjoint(row)
            of_rise = self.startup_slopes[self.first_feature + i] + self.startup_slopes[self.first_variance + i]
            of_fall = self.startup_slopes[row] + self.startup_slopes[self.first_variance + i]
            e, root, out = &self.residuals[i, self.depth], &self.roots[i, self.depth], &self.z_slopes[i, self.depth]
            for t in range(n):
                above, below = rise[t] + of_rise, fall[t] + of_fall
                out[t] = out[t] * root[t] + 2 * e[t] * (above if e[t] > 0 else below)
            self.follow_ma(out, i, -1)
            for slot in range(i * self.linear, (i + 1) * self.linear):
                self.collect(slot, -1, out, &self.regressors[self.regressor_rows[slot], 0], 0, n)
            for lag in range(self.ma_lags):
                self.collect(self.first_ma + i * self.ma_lags + lag, -1, out, e - lag - 1, 0, n)
