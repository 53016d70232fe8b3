"""A generator under one hypothesis, as parts of the filter skeleton.

A particle is a guess at where and when a fault began. Given that, a Kalman filter does the rest (fluxes, machine
parameters, the fault's size), and the particle's weight is that filter's predictive density.
"""

from edge_pf._native._arguments cimport number_within, whole_number
from edge_pf._native._memory cimport Cloud, row
from edge_pf._native._model cimport Likelihood, Model
from edge_pf._native._swarm cimport Proposal, Swarm

from edge_pf.errors import InputError


cdef class DfigModel(Model):
    """The generator as a state-space model. The inputs of a step are the fields of `Step` in dfig.h."""

    def __cinit__(self, hypothesis, leakage, stator_damping, rotor_damping):
        self.circuit.hypothesis = whole_number(hypothesis, "hypothesis", 0, 3)
        self.circuit.leakage = number_within(leakage, "leakage", 1e-30, 1e30)
        self.circuit.stator_damping = number_within(stator_damping, "stator_damping", 0, 1e30)
        self.circuit.rotor_damping = number_within(rotor_damping, "rotor_damping", 0, 1e30)
        self.dimension = COVARIANCE_ROW
        self.channels = CURRENTS
        self.input_count = sizeof(Step) // sizeof(double)


cdef class KalmanProposal(Proposal):
    """Steps each particle's Kalman filter, and weighs the particle by how well it predicted the currents."""

    cdef int prepare(self, Model model, Py_ssize_t count) except -1:
        if not isinstance(model, DfigModel):
            raise InputError("a KalmanProposal needs a DfigModel")
        self.extra_rows = HELD_ROW + 2 * HELD - COVARIANCE_ROW
        self.tallies = self.memory.doubles(count * TALLIES)
        return 0

    cdef int propose(self, Swarm swarm) except -1 nogil:
        cdef const Circuit* circuit = &(<DfigModel> swarm.model).circuit
        cdef const Step* step = <const Step*> swarm.inputs
        cdef Belief belief
        cdef Py_ssize_t particle
        for particle in range(swarm.cloud.count):
            load_belief(&swarm.cloud, particle, &belief)
            dfig_predict(circuit, step, &belief)
            swarm.log_weights[particle] += dfig_correct(
                circuit, step, swarm.measurement, swarm.noise_sd, &belief, self.tallies + particle * TALLIES
            )
            store_belief(&belief, &swarm.cloud, particle)
        return 0


cdef class AlreadyWeighed(Likelihood):
    """A likelihood that adds nothing, because the proposal has already used the measurement."""

    cdef void add(
        self, const double* expected, double measured, double noise_sd, double* log_weights, Py_ssize_t count
    ) noexcept nogil:
        pass


cdef void load_belief(const Cloud* cloud, Py_ssize_t particle, Belief* belief) noexcept nogil:
    cdef Py_ssize_t i, k, index = COVARIANCE_ROW
    for i in range(STATES):
        belief.mean[i] = row(cloud, i)[particle]
        for k in range(i, STATES):
            belief.covariance[i][k] = belief.covariance[k][i] = row(cloud, index)[particle]
            index += 1
    for i in range(HELD):
        belief.held[i].d = row(cloud, HELD_ROW + 2 * i)[particle]
        belief.held[i].q = row(cloud, HELD_ROW + 2 * i + 1)[particle]
    # These index arrays, and a restored state may hold anything.
    belief.winding = row(cloud, WINDING_ROW)[particle] > 0
    belief.axis = (row(cloud, AXIS_ROW)[particle] > 0) + (row(cloud, AXIS_ROW)[particle] > 1)


cdef void store_belief(const Belief* belief, Cloud* cloud, Py_ssize_t particle) noexcept nogil:
    cdef Py_ssize_t i, k, index = COVARIANCE_ROW
    for i in range(STATES):
        row(cloud, i)[particle] = belief.mean[i]
        for k in range(i, STATES):
            row(cloud, index)[particle] = belief.covariance[i][k]
            index += 1
    for i in range(HELD):
        row(cloud, HELD_ROW + 2 * i)[particle] = belief.held[i].d
        row(cloud, HELD_ROW + 2 * i + 1)[particle] = belief.held[i].q
