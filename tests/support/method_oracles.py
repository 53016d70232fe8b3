"""iupf, staipf and bsas in plain, vectorised NumPy: what the tests hold them to, and a peer in the benchmarks.

They follow the papers' own form (an augmented state, Jacobians, gains and whole covariances), which the compiled
parts do not. `random` has `normal(count)` and `uniform(count)`: a `Generator` gives the compiled filter's numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tests.support.oracles import ancestors, exponential_step, growth_step


@dataclass
class Plant:
    """Every function takes states as rows. The first two also take the step's inputs."""

    transition: Callable
    transition_jacobian: Callable
    measure: Callable
    measure_jacobian: Callable
    process_sd: np.ndarray


def linear_plant(transition, process_sd, observation):
    return Plant(
        lambda x: x @ transition.T,
        lambda x: transition[None],
        lambda x: x @ observation.T,
        lambda x: observation[None],
        process_sd,
    )


def growth_plant(process_sd):
    return Plant(
        lambda x, k: growth_step(x, k, 0),
        lambda x, k: (0.5 + 25 * (1 - x**2) / (1 + x**2) ** 2)[:, None],
        lambda x: x**2 / 20,
        lambda x: x[:, None] / 10,
        np.array([process_sd]),
    )


def exponential_plant(level_sd, rate_sd):
    def jacobian(x, dt, *_):
        result = np.tile(np.eye(2), (len(x), 1, 1))
        result[:, 0, 0] = np.exp(x[:, 1] * dt)
        result[:, 0, 1] = result[:, 0, 0] * x[:, 0] * dt
        return result

    return Plant(
        lambda x, dt, *_: exponential_step(x, dt, 0, 0),
        jacobian,
        lambda x: x[:, :1],
        lambda x: np.array([[[1.0, 0.0]]]),
        np.array([level_sd, rate_sd]),
    )


def transposed(matrices):
    return matrices.swapaxes(1, 2)


class Oracle:
    def __init__(self, plant, particles, random):
        self.plant, self.random = plant, random
        self.states = np.array(particles)
        self.count, self.size = self.states.shape
        self.covariances = np.tile(np.diag(self.states.var(axis=0)), (self.count, 1, 1))
        self.log_weights = np.zeros(self.count)

    @property
    def weights(self):
        weights = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()

    def score(self, states, measurement, noise_sd):
        return -0.5 * (((measurement - self.plant.measure(states)) / noise_sd) ** 2).sum(axis=1)

    def noise(self, count):
        return np.column_stack([sd * self.random.normal(count) for sd in self.plant.process_sd])

    def correct(self, means, covariances, errors, cross, spread):
        gains = cross @ np.linalg.inv(spread)
        self.states = means + (gains @ errors[:, :, None])[:, :, 0]
        covariances = covariances - gains @ transposed(cross)
        self.covariances = (covariances + transposed(covariances)) / 2  # fading would amplify the rounding

    def select(self, chosen):
        self.states, self.covariances = self.states[chosen], self.covariances[chosen]

    def finish(self, scheme, below):
        weights = self.weights
        self.mean = weights @ self.states
        self.resampled = 1 / (weights @ weights) < below * self.count
        if self.resampled:
            self.select(ancestors(scheme, weights, self.random.uniform))
            self.log_weights = np.zeros(self.count)


class Iupf(Oracle):
    def __init__(self, plant, particles, random, window=10):
        super().__init__(plant, particles, random)
        self.window, self.recent = window, []

    def step(self, measurement, noise_sd, inputs=()):
        self.unscented_update(measurement, noise_sd, inputs)
        self.recent = [*self.recent, measurement][-self.window :]
        self.log_weights += self.score(self.states, measurement, np.maximum(noise_sd, np.std(self.recent, axis=0)))
        self.finish("stratified", 1 / 2)
        if self.resampled:
            self.states *= np.column_stack([0.9 + 0.2 * self.random.uniform(self.count) for _ in range(self.size)])

    def unscented_update(self, measurement, noise_sd, inputs):
        """Teng's (11) to (14), with alpha 1, beta 2 and lambda 0."""
        size, augmented = self.size, 2 * self.size + len(noise_sd)
        roots = np.tile(np.diag(np.r_[np.zeros(size), self.plant.process_sd, noise_sd]), (self.count, 1, 1))
        roots[:, :size, :size] = transposed(np.linalg.cholesky(self.covariances))
        offsets = np.sqrt(augmented) * np.concatenate([np.zeros((self.count, 1, augmented)), roots, -roots], axis=1)
        points = (self.states[:, None] + offsets[:, :, :size]).reshape(-1, size)
        moved = self.plant.transition(points, *inputs).reshape(self.count, -1, size) + offsets[:, :, size : 2 * size]
        seen = self.plant.measure(moved.reshape(-1, size)).reshape(self.count, 2 * augmented + 1, -1)
        seen = seen + offsets[:, :, 2 * size :]
        of_mean = np.r_[0, np.full(2 * augmented, 0.5 / augmented)]
        of_spread = np.r_[2, of_mean[1:]][:, None]
        means, expected = of_mean @ moved, of_mean @ seen
        moved, seen = moved - means[:, None], seen - expected[:, None]
        self.correct(
            means,
            transposed(moved) @ (of_spread * moved),
            measurement - expected,
            transposed(moved) @ (of_spread * seen),
            transposed(seen) @ (of_spread * seen),
        )


class Staipf(Oracle):
    def __init__(self, plant, particles, random, rounds=5):
        super().__init__(plant, particles, random)
        self.rounds, self.surprise = rounds, None

    def select(self, chosen):
        super().select(chosen)
        self.surprise = self.surprise[chosen]

    def step(self, measurement, noise_sd, inputs=()):
        self.strong_tracking_update(measurement, noise_sd, inputs)
        self.immune_selection(measurement, noise_sd)
        self.finish("systematic", 1 / 3)

    def strong_tracking_update(self, measurement, noise_sd, inputs):
        """Zhang's (10) to (16), with each channel of the traces divided by its noise variance."""
        process, noise = np.diag(self.plant.process_sd**2), np.diag(noise_sd**2)
        moves = self.plant.transition_jacobian(self.states, *inputs)
        means = self.plant.transition(self.states, *inputs) + self.noise(self.count)
        sees, errors = self.plant.measure_jacobian(means), measurement - self.plant.measure(means)
        squares = ((errors / noise_sd) ** 2).sum(axis=1)
        self.surprise = squares if self.surprise is None else (0.95 * self.surprise + squares) / 1.95
        believed = moves @ self.covariances @ transposed(moves)

        def seen_trace(covariance):
            return (sees @ covariance @ transposed(sees)).diagonal(axis1=1, axis2=2) @ noise_sd**-2

        fading = np.clip((self.surprise - seen_trace(process) - 4 * len(noise_sd)) / seen_trace(believed), 1, 10)
        covariances = fading[:, None, None] * believed + process
        cross = covariances @ transposed(sees)
        self.correct(means, covariances, errors, cross, sees @ cross + noise)

    def immune_selection(self, measurement, noise_sd):
        """(17) to (19), and step 8."""
        priors, own = self.log_weights, np.arange(self.count)
        self.log_weights = priors + self.score(self.states, measurement, noise_sd)
        for _ in range(self.rounds):
            fit = 1 - self.weights
            cloned = np.repeat(own, np.rint(self.count * np.cos(np.pi / 2 * fit)).astype(int))
            pool = np.concatenate([self.states, self.states[cloned] + fit[cloned, None] * self.noise(len(cloned))])
            parents = np.concatenate([own, cloned])
            log_weights = priors[parents] + self.score(pool, measurement, noise_sd)
            order = np.argsort(-log_weights, kind="stable")
            twins = (np.abs(np.diff(pool[order], axis=0)) <= 1e-4 * self.plant.process_sd).all(axis=1)
            survivors = np.concatenate([order[:1], order[1:][~twins], order[1:][twins]])[: self.count]
            self.select(parents[survivors])
            self.states, self.log_weights, priors = pool[survivors], log_weights[survivors], priors[parents[survivors]]


def beetle_search(merit, best, best_merit, lengths, random, beetles, iterations, bounds=None):
    """Cao's (7) to (11)."""
    for step in np.exp(-10 * (np.arange(iterations) / iterations) ** 2) + 1e-5:
        directions = random.normal(beetles * len(best)).reshape(beetles, -1)
        offsets = directions * (step * lengths) / np.sqrt((directions**2).sum(axis=1, keepdims=True))
        antennae = best + np.concatenate([offsets, -offsets])
        if bounds:
            antennae = antennae.clip(*bounds)
        merits = merit(antennae)
        winner = merits.argmax()
        if merits[winner] > best_merit:
            best, best_merit = antennae[winner], merits[winner]
    return best, best_merit


class Bsas(Oracle):
    def step(self, measurement, noise_sd, inputs=()):
        def merit(states):
            return self.score(states, measurement, noise_sd)

        sd = self.plant.process_sd
        states = self.plant.transition(self.states, *inputs) + self.noise(self.count)
        merits = merit(states)
        best, _ = beetle_search(merit, states[merits.argmax()], merits.max(), sd, self.random, 4, 10)
        pulls = np.exp(-(((states - best) / sd) ** 2).sum(axis=1, keepdims=True))  # (12)
        uniforms = np.column_stack([self.random.uniform(self.count) for _ in sd])
        self.states = states + pulls * (best - states) + 0.4 * sd * (uniforms - 0.5)  # (13)
        self.log_weights += merit(self.states)
        self.finish("systematic", 1 / 2)
