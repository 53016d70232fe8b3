"""The vectorised random numbers."""

import numpy as np
import pytest
from scipy import stats

from edge_pf.filters import Generator

MASK = 2**64 - 1


def splitmix(seed):
    while True:
        seed = word = (seed + 0x9E3779B97F4A7C15) & MASK
        word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 & MASK
        word = (word ^ word >> 27) * 0x94D049BB133111EB & MASK
        yield word ^ word >> 31


def xoshiro_words(seed, rounds):
    """Eight streams of xoshiro256++, interleaved."""
    source = splitmix(seed)
    a, b, c, d = np.array([next(source) for _ in range(32)], np.uint64).reshape(4, 8)
    words = []
    for _ in range(rounds):
        words.append(((a + d) << 23 | (a + d) >> 41) + a)
        a, b, c, d = a ^ d ^ b, b ^ c ^ a, c ^ a ^ b << 17, (d ^ b) << 45 | (d ^ b) >> 19
    return np.concatenate(words)


@pytest.mark.parametrize("seed", [0, 7, MASK])
def test_uniforms_are_the_same_on_every_machine(seed):
    assert Generator(seed).uniform(1000).tolist() == ((xoshiro_words(seed, 125) >> 12) / 2**52).tolist()


def test_normals_are_box_and_mullers_transform_of_those_bits():
    radial, angular = xoshiro_words(3, 16).view(np.uint32).reshape(2, 128)
    radius = np.sqrt(-2 * np.log(((radial >> 1) + 0.5) / 2**31))
    angle = angular.view(np.int32) * (np.pi / 2**32)
    exact = np.concatenate([radius * np.sin(angle), radius * np.cos(angle) * np.where(angular & 1, -1, 1)])
    np.testing.assert_allclose(Generator(3).normal(256), exact, atol=2e-5)


def test_normals_are_normal_out_to_the_tails():
    draws = Generator(1).normal(1_000_000)
    assert stats.kstest(draws, "norm").pvalue > 0.01
    assert draws.var() == pytest.approx(1, abs=0.005)
    assert stats.poisson(2e6 * stats.norm.sf(4)).cdf(np.sum(np.abs(draws) > 4)) == pytest.approx(0.5, abs=0.495)


@pytest.mark.parametrize("distance", [1, 8, 16, 128, 256])
def test_normals_that_are_made_together_are_independent(distance):
    draws = Generator(2).normal(400_000)
    for values in (draws, draws**2):
        assert abs(np.corrcoef(values[distance:], values[:-distance])[0, 1]) < 0.007


def test_a_fork_is_a_new_stream_and_leaves_its_parent_alone():
    parent = Generator(4)
    child = parent.fork().uniform(64)
    assert parent.fork().uniform(64).tolist() == child.tolist()
    own = parent.uniform(64)
    assert own.tolist() == Generator(4).uniform(64).tolist()
    assert not set(own) & set(child)
    assert not set(parent.fork().uniform(64)) & set(child)
