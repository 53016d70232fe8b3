"""The noise of a channel's residual, and the lone spikes in it."""

from libc.math cimport fabs, fmax, fmin, M_PI, sqrt

cdef double LEAST_NOISE = 0.005, NOISE_READINGS = 50
cdef double SPIKE_SIGMAS = 5, LEAST_SPIKE = 0.2


cdef class SpikeFilter:
    STORED = {"readings": "readings", "recent": "recent", "median": "median", "noise": "noise"}

    cpdef void begin_at(self, double residual) noexcept:
        self.recent, self.median = [residual, residual, residual, residual, residual], residual

    cdef void add(self, double residual) noexcept:
        """A spike is far from the residuals before it. If the next is as far out, that one counts."""
        cdef int index
        if self.readings == 0:
            self.begin_at(residual)
        cdef double reach = fmax(SPIKE_SIGMAS * self.noise, LEAST_SPIKE)
        cdef double last = self.recent[0] - self.median if residual > self.median else self.median - self.recent[0]
        self.is_spike = fabs(residual - self.median) > reach and (last <= reach / 2 or self.readings < 3)

        # A spike makes two large changes, so none counts for more than a few times the noise so far.
        cdef double count = fmax(self.readings, 1), change = sqrt(M_PI) / 2 * fabs(residual - self.recent[0])
        change = fmin(change, 3 * fmax(self.noise, LEAST_SPIKE / SPIKE_SIGMAS / count))
        self.noise = fmax(self.noise + (change - self.noise) / fmin(count, NOISE_READINGS), LEAST_NOISE)
        for index in range(RECENT - 1, 0, -1):
            self.recent[index] = self.recent[index - 1]
        self.recent[0], self.readings = residual, self.readings + 1
        self.median = self.middle()

    cdef double middle(self) noexcept nogil:
        cdef int index, other, below, above
        for index in range(RECENT):
            below = above = 0
            for other in range(RECENT):
                below += self.recent[other] < self.recent[index]
                above += self.recent[other] > self.recent[index]
            if below <= RECENT // 2 and above <= RECENT // 2:
                break
        return self.recent[index]
