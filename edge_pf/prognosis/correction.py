"""How the indicator depends on speed and load, so that a gust is not a fault.

The log indicator is taken to be quadratic in log speed and in log power. A Kalman filter learns the four
coefficients from departures of both sides from their recent means, which wear and seasons are too slow to enter.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from edge_pf.readings import Reading

TERMS = 4
PRIOR_VARIANCES = (1.0, 0.25, 0.1, 0.005)  # vibration goes about as speed, and far more weakly with power
DRIFT = 1e-5  # share of the prior variance regained each reading, as damage changes the response
RECENT_SHARE = 0.1
OUTLIER_SIGMAS = 2.0
LOG_RANGE = 5.0  # speeds and powers count as at most 150 times from the first


@dataclass(slots=True)
class LoadCorrection:
    anchors: list[float | None] = field(default_factory=lambda: [None, None])  # the first log speed and log power
    coefficients: list[float] = field(default_factory=lambda: [0.0] * TERMS)
    covariance: list[list[float]] = field(default_factory=lambda: np.diag(PRIOR_VARIANCES).tolist())
    recent_terms: list[float] = field(default_factory=lambda: [0.0] * TERMS)
    recent_level: float | None = None

    def terms(self, reading: Reading) -> list[float]:
        """The reading's operating point. What it lacks is taken to be as it recently was."""
        terms = list(self.recent_terms)
        for index, quantity in enumerate((reading.rpm, reading.power)):
            if quantity is not None and quantity > 0:
                anchor = self.anchors[index]
                if anchor is None:
                    anchor = self.anchors[index] = math.log(quantity)
                offset = min(max(math.log(quantity) - anchor, -LOG_RANGE), LOG_RANGE)
                terms[2 * index : 2 * index + 2] = offset, offset**2
        return terms

    def learn(self, level: float, terms: list[float], noise: float) -> None:
        recent_level = level if self.recent_level is None else self.recent_level
        if terms != self.recent_terms:
            departure = np.subtract(terms, self.recent_terms)
            covariance = self.covariance + DRIFT * np.diag(PRIOR_VARIANCES)
            leverage = covariance @ departure
            surprise = level - recent_level - departure @ self.coefficients
            variance = max(departure @ leverage + 2 * noise**2, (surprise / OUTLIER_SIGMAS) ** 2)
            self.coefficients = (self.coefficients + leverage * (surprise / variance)).tolist()
            self.covariance = (covariance - np.outer(leverage, leverage) / variance).tolist()
            self.recent_terms = (self.recent_terms + RECENT_SHARE * departure).tolist()
        self.recent_level = recent_level + RECENT_SHARE * (level - recent_level)

    def effect(self, terms: list[float]) -> float:
        """What this operating point adds to the log indicator."""
        return sum(coefficient * term for coefficient, term in zip(self.coefficients, terms, strict=True))

    def doubt(self, terms: list[float], reference_terms: list[float]) -> float:
        """Standard error of the correction from one operating point to another; large in weather not yet seen."""
        if terms == reference_terms:
            return 0.0
        departure = np.subtract(terms, reference_terms)
        return math.sqrt(max(float(departure @ self.covariance @ departure), 0.0))
