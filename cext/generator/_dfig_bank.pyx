"""Filters that compete to explain the same currents, one for each hypothesis.

Weights compare across filters, and the heaviest particle of all is the leader. In place of resampling, `renew`
replaces the lightest particle at each site by the leader with a fault, or its repair, that begins now.
"""

import numpy as np

from libc.math cimport INFINITY, fmin

from edge_pf._native._arguments cimport finite_array, number_within, whole_number
from edge_pf._native._dfig cimport (
    CURRENTS, FAULT, HELD, MAGNETISING, STATES, TALLIES, AlreadyWeighed, Belief, DfigModel, KalmanProposal,
    load_belief, store_belief,
)
from edge_pf._native._filter cimport ParticleFilter
from edge_pf._native._resampling cimport Resampling

from edge_pf.errors import InputError

cdef enum:
    FILTERS = 4
    MOST_SLOTS = 64


# One particle of the bank.
cdef struct Slot:
    Py_ssize_t hypothesis, particle
    Py_ssize_t site  # particles of one site are neighbours
    double fault_sd[4]  # of a newborn's coefficients; zero for those that this site lacks


cdef class DfigBank:
    """The four filters. `sites` has a row for each fault site: hypothesis, particles, winding, axis, 4 `fault_sd`."""

    cdef readonly tuple filters
    cdef readonly object log_weights  # of all particles, in the order of `sites`; the caller may change them
    cdef double[::1] weights
    cdef Slot slots[MOST_SLOTS]
    cdef Py_ssize_t count
    cdef double parameter_sd[FAULT - MAGNETISING]

    def __cinit__(self, leakage, stator_damping, rotor_damping, parameter_sd, sites):
        self.parameter_sd = finite_array(parameter_sd, "parameter_sd", (FAULT - MAGNETISING,))
        clouds = [[] for _ in range(FILTERS)]
        for site, (kind, particles, winding, axis, *fault_sd) in enumerate(sites):
            hypothesis = whole_number(kind, "hypothesis", 0, FILTERS - 1)
            for _ in range(whole_number(particles, "particles", 2, MOST_SLOTS - self.count)):
                self.slots[self.count].hypothesis = hypothesis
                self.slots[self.count].particle = len(clouds[hypothesis])
                self.slots[self.count].site = site
                self.slots[self.count].fault_sd = finite_array(fault_sd, "fault_sd", (STATES - FAULT,))
                clouds[hypothesis].append([0.0] * STATES + [winding, axis])
                self.count += 1
        self.filters = tuple(
            ParticleFilter(
                DfigModel(hypothesis, leakage, stator_damping, rotor_damping),
                cloud,
                likelihood=AlreadyWeighed(),
                proposal=KalmanProposal(),
                resampler=Resampling(below=0),
            )
            for hypothesis, cloud in enumerate(clouds)
        )
        self.weights = self.log_weights = np.zeros(self.count)

    def start(self):
        """Forget everything: the machine is as on its data sheet, and any fault may be there already."""
        cdef Belief belief
        cdef Py_ssize_t slot, i
        for slot in range(self.count):
            self.load(slot, &belief)
            for i in range(STATES):
                reset(&belief, i, 0, self.parameter_sd[i - MAGNETISING] if MAGNETISING <= i < FAULT else 0)
            for i in range(HELD):
                belief.held[i].d = belief.held[i].q = 0
            self.open_fault(slot, &belief, False)
            self.store(slot, &belief)

    def release_fluxes(self, fluxes, flux_sd):
        """Forget the fluxes, as after a gap in the samples."""
        cdef const double[::1] guess = finite_array(fluxes, "fluxes", (MAGNETISING,))
        cdef double deviation = number_within(flux_sd, "flux_sd", 0, INFINITY)
        cdef Belief belief
        cdef Py_ssize_t slot, i
        for slot in range(self.count):
            self.load(slot, &belief)
            for i in range(MAGNETISING):
                reset(&belief, i, guess[i], deviation)
            self.store(slot, &belief)

    def age(self, forgetting, fault_drift):
        """Let each parameter relax toward its prior by exp(-forgetting).

        A fault in one phase drifts by `fault_drift` of its size, since that phase's angle may be only dead reckoning.
        """
        cdef const double[::1] shares = np.exp(-np.abs(finite_array(forgetting, "forgetting", (FAULT - MAGNETISING,))))
        cdef double drift = number_within(fault_drift, "fault_drift", 0, INFINITY)
        cdef double kept, size
        cdef Belief belief
        cdef Py_ssize_t slot, i, k
        for slot in range(self.count):
            self.load(slot, &belief)
            for i in range(MAGNETISING, FAULT):
                kept = shares[i - MAGNETISING]
                belief.mean[i] *= kept
                for k in range(STATES):
                    belief.covariance[i][k] *= kept
                    belief.covariance[k][i] *= kept
                belief.covariance[i][i] += (1 - kept * kept) * self.parameter_sd[i - MAGNETISING] ** 2
            if belief.axis:
                size = 0
                for i in range(FAULT, STATES):
                    size += belief.mean[i] ** 2
                for i in range(FAULT, STATES):
                    belief.covariance[i][i] += fmin(drift * drift * size, self.slots[slot].fault_sd[i - FAULT] ** 2)
            self.store(slot, &belief)

    def renew(self, handicaps):
        """Replace each site's lightest particle by a copy of the best, whose log weight is lower by its handicap."""
        cdef const double[::1] behind = finite_array(handicaps, "handicaps", (self.count,))
        cdef Py_ssize_t slot, lightest = 0, leader = np.argmax(self.log_weights)
        cdef Belief parent, child
        self.load(leader, &parent)
        self.log_weights -= self.weights[leader]
        for slot in range(self.count):
            if self.weights[slot] <= self.weights[lightest]:
                lightest = slot
            if slot + 1 == self.count or self.slots[slot + 1].site != self.slots[slot].site:
                child = parent
                self.open_fault(lightest, &child, self.slots[slot].site == self.slots[leader].site)
                self.store(lightest, &child)
                self.weights[lightest] = -behind[lightest]
                lightest = slot + 1

    def run(self, steps):
        """Step every filter through rows of model inputs, currents and their noise.

        Adds each particle's log predictive density to its log weight, and gives a row of its tallies (see dfig.h).
        """
        cdef Py_ssize_t inputs = self.filter_of(0).swarm.model.input_count
        cdef const double[:, ::1] table = finite_array(steps, "steps", (None, inputs + 2 * CURRENTS))
        cdef double[:, ::1] tallies = np.empty((self.count, TALLIES))
        if not table.shape[0]:
            raise InputError("steps must not be empty")
        cdef Py_ssize_t hypothesis
        for hypothesis in range(FILTERS):
            self.run_filter(hypothesis, table, inputs, tallies)
        return tallies.base

    def belief(self, slot):
        """The Kalman mean and covariance of one particle."""
        cdef Belief belief
        self.load(whole_number(slot, "slot", 0, self.count - 1), &belief)
        return np.array(<double[:STATES]> belief.mean), np.array(<double[:STATES, :STATES]> &belief.covariance[0][0])

    cdef int run_filter(
        self, Py_ssize_t hypothesis, const double[:, ::1] table, Py_ssize_t inputs, double[:, ::1] tallies
    ) except -1:
        """Step one filter. It normalises its own weights, so `evidence` carries its share of the whole bank's."""
        cdef ParticleFilter member = self.filters[hypothesis]
        cdef double* sums = (<KalmanProposal> member.proposal).tallies
        cdef Py_ssize_t slot, step, particle, i
        cdef double evidence
        member.claim()
        try:
            for slot in range(self.count):
                if self.slots[slot].hypothesis == hypothesis:
                    member.swarm.log_weights[self.slots[slot].particle] = self.weights[slot]
            for i in range(member.swarm.cloud.count * TALLIES):
                sums[i] = 0
            with nogil:
                evidence = member.swarm.normalise()
                for step in range(table.shape[0]):
                    member.advance(&table[step, inputs], &table[step, inputs + CURRENTS], &table[step, 0])
                    evidence += member.log_likelihood
            for slot in range(self.count):
                if self.slots[slot].hypothesis == hypothesis:
                    particle = self.slots[slot].particle
                    self.weights[slot] = evidence + member.swarm.log_weights[particle] - member.swarm.log_total
                    for i in range(TALLIES):
                        tallies[slot, i] = sums[particle * TALLIES + i]
        finally:
            member.release()
        return 0

    cdef void open_fault(self, Py_ssize_t slot, Belief* belief, bint inherited) noexcept:
        """Let the fault jump: from its present size if it is inherited, or else from nothing."""
        cdef Py_ssize_t i
        for i in range(FAULT, STATES):
            if not inherited:
                reset(belief, i, 0, 0)
            belief.covariance[i][i] += self.slots[slot].fault_sd[i - FAULT] ** 2

    cdef ParticleFilter filter_of(self, Py_ssize_t slot):
        return self.filters[self.slots[slot].hypothesis]

    cdef int load(self, Py_ssize_t slot, Belief* belief) except -1:
        load_belief(&self.filter_of(slot).swarm.cloud, self.slots[slot].particle, belief)
        return 0

    cdef int store(self, Py_ssize_t slot, const Belief* belief) except -1:
        store_belief(belief, &self.filter_of(slot).swarm.cloud, self.slots[slot].particle)
        return 0


cdef void reset(Belief* belief, Py_ssize_t entry, double mean, double deviation) noexcept nogil:
    """Make one entry of the state independent of the others."""
    cdef Py_ssize_t k
    for k in range(STATES):
        belief.covariance[entry][k] = belief.covariance[k][entry] = 0
    belief.mean[entry] = mean
    belief.covariance[entry][entry] = deviation * deviation
