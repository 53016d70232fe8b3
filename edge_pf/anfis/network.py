"""The ANFIS itself: two sigmoid sets an input, a first-order Sugeno rule for each combination of them."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Anfis:
    """With k inputs. In a rule's number, the first input's set is the most significant bit."""

    projection: Array  # (raw inputs, k): with `offset`, scales the raw inputs
    offset: Array  # (k,)
    low: Array  # (k,): scaled inputs are clipped to what training saw
    high: Array  # (k,)
    slopes: Array  # (k, 2)
    centres: Array  # (k, 2)
    consequents: Array  # (2**k, k + 1), the constant last

    def scale(self, raw: Array) -> Array:
        return np.clip(raw @ self.projection + self.offset, self.low, self.high)

    def activations(self, scaled: Array) -> Array:
        """What goes into each set's sigmoid: (samples, k, 2)."""
        return self.slopes * (scaled[:, :, None] - self.centres)

    def firing(self, scaled: Array) -> Array:
        """Normalised firing strengths, worked out in log space so that they never come to 0/0."""
        log_memberships = -np.logaddexp(0, -self.activations(scaled))
        log_firing = log_memberships.reshape(len(scaled), -1) @ rule_sets(len(self.offset))
        firing: Array = np.exp(log_firing - log_firing.max(axis=1, keepdims=True))
        firing /= firing.sum(axis=1, keepdims=True)
        return firing

    def rule_outputs(self, scaled: Array) -> Array:
        return scaled @ self.consequents[:, :-1].T + self.consequents[:, -1]

    def __call__(self, raw: Array) -> Array:
        scaled = self.scale(raw)
        output: Array = (self.firing(scaled) * self.rule_outputs(scaled)).sum(axis=1)
        return output


@cache
def rule_sets(inputs: int) -> Array:
    """(2k, 2**k): 1 where a rule uses a set."""
    bits = np.arange(2**inputs) >> np.arange(inputs)[::-1, None] & 1
    return np.stack([1.0 - bits, bits], axis=1).reshape(2 * inputs, -1)
