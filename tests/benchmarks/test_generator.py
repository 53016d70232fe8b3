"""The share of one core that a generator channel needs. Run with -s to see it."""

import time

import pytest

from edge_pf.generator import Diagnoser
from tests.support.generator import MACHINE, SHORT, pieces, recording

DURATION_S = 10


@pytest.mark.parametrize(("rate_hz", "three_phase"), [(1000, False), (1000, True), (10_000, True)])
def test_the_bank_keeps_up_on_a_tenth_of_a_core(benchmark, rate_hz, three_phase):
    blocks = pieces(recording(SHORT, DURATION_S, rate_hz=rate_hz, three_phase=three_phase), rate_hz)
    shares = []

    def follow():
        diagnoser, start_s = Diagnoser(MACHINE), time.process_time()
        for block in blocks:
            diagnoser.update(block)
            diagnoser.save()
        shares.append((time.process_time() - start_s) / DURATION_S)

    benchmark.pedantic(follow, rounds=5)
    print(f"\n{rate_hz} Hz, {'three-phase' if three_phase else 'd-q'}: {100 * min(shares):.1f} % of a core")
    assert min(shares) < 0.1
