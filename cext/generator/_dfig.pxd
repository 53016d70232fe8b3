# The generator model and its Rao-Blackwellised proposal, as parts of the filter skeleton. dfig.h has the equations.

from edge_pf._native._memory cimport Cloud
from edge_pf._native._model cimport Likelihood, Model
from edge_pf._native._swarm cimport Proposal


cdef extern from "dfig.h" nogil:
    enum:
        MAGNETISING  # the first parameter; the fluxes come before it
        FAULT  # the first coefficient of the fault, which ends the state
        STATES
        CURRENTS
        HELD
        TALLIES

    ctypedef struct Vector:
        double d, q

    ctypedef struct Circuit:
        int hypothesis
        double leakage, stator_damping, rotor_damping

    ctypedef struct Step:
        pass

    ctypedef struct Belief:
        double mean[STATES]
        double covariance[STATES][STATES]
        Vector held[HELD]
        int winding, axis

    void dfig_predict(const Circuit* circuit, const Step* step, Belief* belief)
    double dfig_correct(
        const Circuit* circuit, const Step* step, const double* measured, const double* noise_sd, Belief* belief,
        double* tallies,
    )


# A particle's rows: its Kalman mean, where its fault sits, the upper triangle of its covariance, and its
# operating point.
cdef enum:
    WINDING_ROW = 16
    AXIS_ROW = 17
    COVARIANCE_ROW = 18
    HELD_ROW = COVARIANCE_ROW + 136


cdef class DfigModel(Model):
    cdef Circuit circuit


cdef class KalmanProposal(Proposal):
    cdef double* tallies  # TALLIES for each particle; the caller clears them


cdef class AlreadyWeighed(Likelihood):
    pass


cdef void load_belief(const Cloud* cloud, Py_ssize_t particle, Belief* belief) noexcept nogil
cdef void store_belief(const Belief* belief, Cloud* cloud, Py_ssize_t particle) noexcept nogil
