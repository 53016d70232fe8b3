"""The compiled core's steps in plain, vectorised NumPy: what the tests hold it to, and a peer in the benchmarks."""

import numpy as np


def example_anfis(seed=0, order=4):
    """The arrays of an ANFIS that uses all its rules, and makes a log level near 0 rise by about 0.004 a step."""
    rng = np.random.default_rng(seed)
    level_and_differences = np.array([[1, 10, 0, 0], [0, -10, 10, 0], [0, 0, -10, 10], [0, 0, 0, -10]])
    arrays = {
        "projection": level_and_differences[:order],
        "offset": rng.normal(0, 0.1, 4),
        "low": np.full(4, -3.0),
        "high": np.full(4, 3.0),
        "slopes": rng.uniform(1, 4, (4, 2)) * [-1, 1],
        "centres": rng.normal(0, 0.5, (4, 2)),
        "consequents": rng.normal([0, 0, 0, 0, 0.004], 0.002, (16, 5)),
    }
    return {name: array.astype(np.float32) for name, array in arrays.items()}


def anfis_increments(lags, projection, offset, low, high, slopes, centres, consequents):
    inputs = np.clip(lags @ projection + offset, low, high).T
    sets = 1 / (1 + np.exp(-slopes[:, :, None] * (inputs[:, None] - centres[:, :, None])))
    strengths = (sets[0][:, None, None, None] * sets[1][:, None, None] * sets[2][:, None] * sets[3]).reshape(16, -1)
    outputs = consequents[:, :4] @ inputs + consequents[:, 4:]
    return (strengths * outputs).sum(axis=0) / strengths.sum(axis=0)


def anfis_step(lags, arrays, noise):
    newest = lags[:, 0] + anfis_increments(lags.astype(np.float32), **arrays) + noise
    return np.column_stack([newest, lags[:, :-1]])


def exponential_step(states, dt, level_noise, rate_noise):
    levels, rates = states.T
    return np.column_stack([levels * np.exp(rates * dt) + level_noise, rates + rate_noise])


def growth_step(x, k, noise):
    return x / 2 + 25 * x / (1 + x**2) + 8 * np.cos(1.2 * k) + noise


def reweigh(priors, expected, measurement, noise_sd):
    log_likelihoods = -0.5 * ((measurement - expected) / noise_sd) ** 2
    weights = priors * np.exp(log_likelihoods - log_likelihoods.max())
    return weights / weights.sum()


def first_passages(states, step, threshold, steps):
    passages = np.where(states[:, 0] >= threshold, 0, np.inf)
    for ahead in range(1, steps + 1):
        states = step(states)
        passages[(states[:, 0] >= threshold) & (passages > ahead)] = ahead
    return passages


def ancestors(scheme, weights, uniform):
    """Rising. `uniform(count)` and `uniform()` draw the random numbers."""
    count = len(weights)
    if scheme == "residual":
        offspring, remainders = np.divmod(weights * count, 1)
        certain = np.repeat(np.arange(count), offspring.astype(int))
        drawn = np.searchsorted(np.cumsum(remainders) / remainders.sum(), uniform(count - len(certain)), "right")
        return np.sort(np.concatenate([certain, drawn]))
    if scheme == "multinomial":
        places = np.sort(uniform(count))
    else:
        places = (np.arange(count) + (uniform() if scheme == "systematic" else uniform(count))) / count
    return np.searchsorted(np.cumsum(weights), places, "right")


def split_by_weight(weights):
    """Cheng's (8) to (11): true for the heavy particles."""
    return weights >= np.sort(weights)[::-1][round(1 / np.sum(weights**2)) - 1]


def pull_light(states, weights, uniforms):
    """(12). Also gives each particle's identity: that of its partner, where it has landed on it."""
    own = np.arange(len(weights))
    heavy = split_by_weight(weights)
    partners = np.where(heavy, own, np.flatnonzero(heavy)[(uniforms * heavy.sum()).astype(int)])
    light_weights, heavy_weights = weights[:, None], weights[partners, None]
    moved = (light_weights * states + heavy_weights * states[partners]) / (light_weights + heavy_weights)
    identities = np.where(weights / (weights + weights[partners]) < 1e-9, partners, own)
    return moved[identities], identities


def fan_out_bound(levels, relative):
    """(17), pair by pair."""
    distances = np.abs(1 - levels / levels[:, None]) if relative else np.abs(levels - levels[:, None])
    np.fill_diagonal(distances, np.inf)
    return np.exp(1 / len(levels)) * distances.min(axis=1).mean() / 2


def fan_offsets(chosen, fan_out):
    """(15, 16), for rising ancestors."""
    offsets = []
    for copies in np.unique(chosen, return_counts=True)[1]:
        offsets += [0.0] * (2 - copies % 2)
        for j in range(1, (copies - 1) // 2 + 1):
            deviation = fan_out * np.exp(-(2 * j - 1) / len(chosen))
            offsets += [deviation, -deviation]
    return np.array(offsets)


def enhanced_resample(states, priors, measurement, noise_sd, uniform, *, fan_out=None, relative=False, level_rows=1):
    """Cheng's Table I, from the weights as they were before the measurement."""
    count = len(states)
    states, identities = pull_light(states, reweigh(priors, states[:, 0], measurement, noise_sd), uniform(count))
    weights = reweigh(priors, states[:, 0], measurement, noise_sd)
    if fan_out is None:
        fan_out = 0.9 * fan_out_bound(states[:, 0], relative)
    chosen = np.sort(identities[ancestors("multinomial", weights, uniform)])
    states = states[chosen]
    states[:, :level_rows] += fan_offsets(chosen, fan_out)[:, None] * (states[:, :level_rows] if relative else 1)
    return states


def kalman(measurements, mean, covariance, transition, process_sd, observation, noise_sd):
    """The exact means, covariances and log predictive densities of a linear Gaussian model."""
    history = []
    for measurement in measurements:
        mean = transition @ mean
        covariance = transition @ covariance @ transition.T + np.diag(process_sd**2)
        error = measurement - observation @ mean
        spread = observation @ covariance @ observation.T + np.diag(noise_sd**2)
        gain = covariance @ observation.T @ np.linalg.inv(spread)
        mean = mean + gain @ error
        covariance = covariance - gain @ observation @ covariance
        log_density = -0.5 * (error @ np.linalg.solve(spread, error) + np.linalg.slogdet(2 * np.pi * spread)[1])
        history.append((mean, covariance, log_density))
    return [np.array(column) for column in zip(*history, strict=True)]
