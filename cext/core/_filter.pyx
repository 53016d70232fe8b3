"""The one filter skeleton: propose, weigh, estimate, resample. Each method is a choice of its parts."""

cimport cython
from libc.string cimport memcpy, memset

from edge_pf._native._arguments cimport finite_array, finite_number, read_numbers, whole_number
from edge_pf._native._forecast cimport MOST_STEPS, Forecast, Schedule, roll_mean, roll_reweighted
from edge_pf._native._memory cimport MOST_PARTICLES, array_to_rows, row
from edge_pf._native._model cimport Likelihood, Model
from edge_pf._native._random cimport Generator, fork_random
from edge_pf._native._state cimport pack_state, unpack_state
from edge_pf._native._swarm cimport Part, new_swarm

import numpy as np

from edge_pf._native._model import Gaussian
from edge_pf._native._resampling import Resampling
from edge_pf.errors import EdgePfError, InputError


@cython.no_gc_clear
@cython.nonecheck(True)  # the `__del__` of a subclass can reach a filter whose construction has failed
cdef class ParticleFilter:
    """A particle filter that allocates all its memory here, starting from `particles` of shape (count, dimension).

    Forecasts use `forecast_model`, if given, in place of `model`. One thread may use a filter at a time.
    """

    def __cinit__(
        self, model, particles, *, seed=0, likelihood=None, resampler=None, proposal=None, move=None,
        forecast_model=None,
    ):
        cdef Model stepper = checked_model(model, "model")
        cdef Model forecaster = stepper if forecast_model is None else checked_model(forecast_model, "forecast_model")
        if layout(forecaster) != layout(stepper):
            raise InputError("forecast_model must have the same state, measurement and inputs as model")
        cloud = finite_array(particles, "particles", (None, stepper.dimension))
        cdef Py_ssize_t count = whole_number(len(cloud), "the number of particles", 1, MOST_PARTICLES)
        cdef Generator generator = Generator(seed)
        likelihood = Gaussian() if likelihood is None else checked(likelihood, "likelihood", Likelihood)
        self.resampler = Resampling() if resampler is None else checked(resampler, "resampler", Resampler)
        self.proposal = Proposal() if proposal is None else checked(proposal, "proposal", Proposal)
        self.move = None if move is None else checked(move, "move", Move)

        rows, kept_count = attach([self.proposal, self.move, self.resampler], stepper, count)
        self.swarm = new_swarm(stepper, likelihood, count, rows, kept_count)
        self.rehearsal = new_swarm(forecaster, likelihood, count, rows, kept_count)
        self.swarm.random = generator.random
        self.means = self.swarm.memory.doubles(stepper.dimension)
        ParticleFilter.reset(self, cloud)

    @property
    def particles(self):
        """A live, read-only view of shape (count, dimension)."""
        cdef Swarm swarm = self.swarm
        return swarm.memory.view_rows(swarm.cloud.states, swarm.cloud.count, swarm.model.dimension, swarm.cloud.stride)

    @property
    def weights(self):
        """A live, read-only view."""
        return self.swarm.memory.view(self.swarm.weights, self.swarm.cloud.count)

    @property
    def mean(self):
        """A live, read-only view of the estimated state, taken before the last step resampled."""
        return self.swarm.memory.view(self.means, self.swarm.model.dimension)

    def step(self, measurement, noise_sd, inputs=()):
        """Move one step, take in the measurement, and return the estimated level."""
        self.claim()
        try:
            read_measurement(self.swarm, measurement, noise_sd)
            read_inputs(self.swarm, inputs)
            with nogil:
                self.proposal.propose(self.swarm)
                self.assimilate()
            return self.means[0]
        finally:
            self.release()

    def predict(self, inputs=()):
        """Move one step that has no measurement."""
        self.claim()
        try:
            read_inputs(self.swarm, inputs)
            with nogil:
                self.swarm.model.propagate(&self.swarm.cloud, self.swarm.inputs, &self.swarm.random)
                self.estimate()
            self.resampled = False
            return self.means[0]
        finally:
            self.release()

    def correct(self, measurement, noise_sd, inputs=None):
        """Take in a measurement without moving. Only a model whose measurement depends on `inputs` needs them."""
        self.claim()
        try:
            read_measurement(self.swarm, measurement, noise_sd)
            if inputs is None:
                memset(self.swarm.inputs, 0, self.swarm.model.input_count * sizeof(double))
            else:
                read_inputs(self.swarm, inputs)
            with nogil:
                self.assimilate()
            return self.means[0]
        finally:
            self.release()

    def forecast(self, threshold, steps, inputs=(), *, out=None):
        """Forecast when each particle first reaches the threshold, within `steps`. The filter stays as it is.

        `inputs` is one step's, or has a row for each step. With `out`, an earlier forecast, nothing is allocated.
        """
        cdef double limit = finite_number(threshold, "threshold")
        cdef Forecast forecast = Forecast(self.swarm.cloud.count) if out is None else checked(out, "out", Forecast)
        cdef Schedule schedule
        if forecast.count != self.swarm.cloud.count:
            raise InputError(f"out must be a forecast of {self.swarm.cloud.count} particles, not {forecast.count}")
        self.claim()
        try:
            _table = read_schedule(self.rehearsal, steps, inputs, &schedule)
            with nogil:
                self.rehearse()
                forecast.roll(self.rehearsal, schedule, limit)
            return forecast
        finally:
            self.release()

    def path(self, steps, inputs=(), *, noise_sd=None):
        """The weighted mean level after each of the next `steps`. The filter stays as it is.

        With `noise_sd` it is Cheng's point forecast, which weighs the particles at each step by their own mean.
        """
        cdef Schedule schedule
        cdef double[::1] levels
        cdef bint reweighted = noise_sd is not None
        self.claim()
        try:
            _table = read_schedule(self.rehearsal, steps, inputs, &schedule)
            if reweighted:
                read_noise(self.rehearsal, noise_sd)
            levels = np.empty(schedule.steps)
            with nogil:
                self.rehearse()
                if reweighted:
                    roll_reweighted(self.rehearsal, self.resampler, schedule, &levels[0])
                else:
                    roll_mean(self.rehearsal, schedule, &levels[0])
            return levels.base
        finally:
            self.release()

    def reset(self, particles, weights=None):
        """Start again from as many new particles. The parts forget what they kept, and the random stream goes on."""
        cdef Swarm swarm = self.swarm
        cdef Py_ssize_t count = swarm.cloud.count, dimension = swarm.model.dimension
        cloud = finite_array(particles, "particles", (count, dimension))
        log_weights = np.zeros(count) if weights is None else checked_logs(weights, count)
        self.claim()
        try:
            memset(swarm.cloud.states, 0, swarm.cloud.rows * swarm.cloud.stride * sizeof(double))
            memset(swarm.kept, 0, swarm.kept_count * sizeof(double))
            array_to_rows(cloud, "particles", swarm.cloud.states, count, dimension, swarm.cloud.stride)
            array_to_rows(log_weights, "weights", swarm.log_weights, count, 1, count)
            swarm.normalise()
            self.estimate()
            self.log_likelihood, self.resampled = 0, False
        finally:
            self.release()

    def save(self):
        """The state as bytes. A filter that was built alike continues from them bit for bit."""
        self.claim()
        try:
            means = self.swarm.memory.view(self.means, self.swarm.model.dimension)
            return pack_state(self.swarm, [self.effective_size, self.log_likelihood, self.resampled, *means])
        finally:
            self.release()

    def restore(self, state):
        """Load a saved state. Raises InputError, and changes nothing, if it is damaged or of another shape."""
        cdef Py_ssize_t dimension = self.swarm.model.dimension
        self.claim()
        try:
            summary = unpack_state(self.swarm, state, 3 + dimension)
            self.effective_size, self.log_likelihood, self.resampled = summary[:3]
            array_to_rows(summary[3:], "means", self.means, dimension, 1, dimension)
        finally:
            self.release()

    cdef int claim(self) except -1:
        if self.busy or self.means == NULL:
            raise EdgePfError("this filter is in use, by another thread or by the model that called you")
        self.busy = True
        return 0

    cdef void release(self) noexcept:
        self.busy = False

    cdef int advance(self, const double* measurement, const double* noise_sd, const double* inputs) except -1 nogil:
        memcpy(self.swarm.measurement, measurement, self.swarm.model.channels * sizeof(double))
        memcpy(self.swarm.noise_sd, noise_sd, self.swarm.model.channels * sizeof(double))
        if self.swarm.model.input_count:
            memcpy(self.swarm.inputs, inputs, self.swarm.model.input_count * sizeof(double))
        self.proposal.propose(self.swarm)
        return self.assimilate()

    cdef int assimilate(self) except -1 nogil:
        cdef double log_prior_total = self.swarm.log_total
        self.log_likelihood = self.swarm.update() - log_prior_total
        if self.move is not None:
            self.move.move(self.swarm)
        self.estimate()
        self.resampled = self.resampler.is_due(self.swarm)
        if self.resampled:
            self.resampler.resample(self.swarm)
        return 0

    cdef void estimate(self) noexcept nogil:
        cdef Py_ssize_t component
        for component in range(self.swarm.model.dimension):
            self.means[component] = self.swarm.mean_of(row(&self.swarm.cloud, component))
        self.effective_size = self.swarm.effective_size

    cdef void rehearse(self) noexcept nogil:
        self.rehearsal.copy_from(self.swarm)
        fork_random(&self.swarm.random, &self.rehearsal.random)


cdef object checked(value, str name, type kind):
    if not issubclass(type(value), kind):
        raise InputError(f"{name} must be a {kind.__name__}, not {type(value).__name__}")
    return value


cdef Model checked_model(value, str name):
    cdef Model model = checked(value, name, Model)
    if model.dimension < 1:
        raise InputError(f"{name} must be one of the compiled models, not {type(value).__name__}")
    return model


cdef tuple layout(Model model):
    return model.dimension, model.channels, model.input_count


cdef object checked_logs(weights, Py_ssize_t count):
    weights = finite_array(weights, "weights", (count,))
    if weights.min() < 0 or weights.max() == 0:
        raise InputError("weights must not be negative, nor all zero")
    with np.errstate(divide="ignore"):
        return np.log(weights)


cdef tuple attach(list parts, Model model, Py_ssize_t count):
    """Give each part its room in the swarm, and return the rows and the kept values that the swarm needs."""
    cdef Py_ssize_t rows = model.dimension, kept_count = 0
    cdef Part part
    for part in parts:
        if part is None:
            continue
        if part.taken:
            raise InputError(f"this {type(part).__name__} already serves a filter; make a new one for each")
        part.taken = True
        part.prepare(model, count)
        part.first_row, part.first_kept = rows, kept_count
        rows += part.extra_rows
        kept_count += part.kept_count
    return rows, kept_count


cdef int read_inputs(Swarm swarm, inputs) except -1:
    return read_numbers(inputs, "inputs", swarm.inputs, swarm.model.input_count)


cdef int read_noise(Swarm swarm, noise_sd) except -1:
    cdef Py_ssize_t channel
    read_numbers(noise_sd, "noise_sd", swarm.noise_sd, swarm.model.channels)
    for channel in range(swarm.model.channels):
        if swarm.noise_sd[channel] <= 0:
            raise InputError(f"noise_sd must be above zero, not {swarm.noise_sd[channel]:g}")
    return 0


cdef int read_measurement(Swarm swarm, measurement, noise_sd) except -1:
    read_numbers(measurement, "measurement", swarm.measurement, swarm.model.channels)
    return read_noise(swarm, noise_sd)


cdef bytes read_schedule(Swarm swarm, steps, inputs, Schedule* schedule):
    """Fill in the schedule. It may point into the table that this returns, so hold on to that."""
    schedule.steps = whole_number(steps, "steps", 1, MOST_STEPS)
    if not is_table(inputs):
        read_inputs(swarm, inputs)
        schedule.inputs, schedule.stride = swarm.inputs, 0
        return None
    cdef bytes table = finite_array(inputs, "inputs", (schedule.steps, swarm.model.input_count)).tobytes()
    schedule.inputs, schedule.stride = <const double*><const char*>table, swarm.model.input_count
    return table


cdef bint is_table(inputs) except -1:
    if isinstance(inputs, (tuple, list)):
        return len(inputs) > 0 and isinstance(inputs[0], (tuple, list, np.ndarray))
    return isinstance(inputs, np.ndarray) and inputs.ndim == 2
