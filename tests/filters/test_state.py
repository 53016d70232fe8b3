"""Saving and restoring a filter."""

import struct
import zlib

import numpy as np
import pytest

from edge_pf.errors import InputError
from edge_pf.filters import AnfisModel, EnhancedResampling, ExponentialModel, ParticleFilter
from tests.support import oracles

MODEL = AnfisModel(**oracles.example_anfis())


def enhanced(count=100, seed=0):
    return ParticleFilter(MODEL, np.zeros((count, 4)), resampler=EnhancedResampling(), seed=seed)


def run(tracker, steps):
    return [tracker.step(0.004 * k, 0.02, (0.01,)) for k in steps]


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


@pytest.mark.parametrize("count", [1, 49, 100])
def test_a_filter_that_is_restored_at_every_step_continues_bit_for_bit(count):
    steady, restored = enhanced(count), enhanced(count)
    for k in range(60):
        state, restored = restored.save(), enhanced(count, seed=k)
        restored.restore(state)
        for name in ("particles", "weights", "mean", "effective_size", "log_likelihood", "resampled"):
            assert np.array_equal(getattr(restored, name), getattr(steady, name)), name
        assert run(restored, [k]) == run(steady, [k])
        assert restored.save() == steady.save()


def test_the_seed_decides_the_run():
    assert run(enhanced(seed=1), range(9)) == run(enhanced(seed=1), range(9)) != run(enhanced(seed=2), range(9))


def test_a_hundred_particles_of_fourth_order_take_under_five_kilobytes():
    assert len(enhanced().save()) < 5000


def test_format_1_is_read_and_written_as_documented():
    rows, log_weights, summary = [1, 2, 0.1, 0.2], [0, np.log(1 / 3)], [1.6, -0.5, 1, 1.25, 0.125]
    state = sealed(struct.pack("<4s4I32Q11d", b"EPFS", 1, 2, 2, 0, *range(1, 33), *rows, *log_weights, *summary))
    tracker = ParticleFilter(ExponentialModel(), np.zeros((2, 2)))
    tracker.restore(state)
    assert tracker.particles.tolist() == [[1, 0.1], [2, 0.2]]
    assert tracker.weights == pytest.approx([0.75, 0.25])
    assert (tracker.effective_size, tracker.log_likelihood, tracker.resampled) == (1.6, -0.5, True)
    assert tracker.save() == state


def test_a_state_that_is_cut_off_or_changed_anywhere_is_refused_without_harm():
    tracker = enhanced(3)
    state = enhanced(3, seed=1).save()
    before = tracker.save()
    for place in range(len(state)):
        for damaged in (state[:place], state[:place] + bytes([state[place] ^ 16]) + state[place + 1 :]):
            with pytest.raises(InputError):
                tracker.restore(damaged)
    assert tracker.save() == before


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (enhanced(50).save(), "50 particles, not 100"),
        (ParticleFilter(ExponentialModel(), np.zeros((100, 2))).save(), "another model"),
        (sealed(enhanced().save()[:-12]), "another model"),
        (sealed(b"EPFS\x02" + enhanced().save()[5:-4]), "format 2, newer than 1; upgrade"),
        ("text", "is bytes, not str"),
    ],
    ids=["count", "model", "length", "newer", "type"],
)
def test_a_state_that_does_not_fit_says_why(state, message):
    with pytest.raises(InputError, match=message):
        enhanced().restore(state)
