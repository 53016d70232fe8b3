from itertools import pairwise

from edge_pf.gateway.uptime import STEADY_S, Uptime
from edge_pf.times import YEAR_S


def test_three_crashes_in_a_row_are_a_problem_until_the_service_is_steady():
    facts, now_s = {}, 0.0
    problems = []
    for _ in range(4):
        uptime = Uptime(facts, lambda: now_s)
        facts = uptime.facts
        problems.append(bool(uptime.problem))
    now_s = STEADY_S
    assert (problems, uptime.problem, Uptime(uptime.facts).problem) == ([False, False, False, True], None, None)


def test_a_year_of_checkpoints_is_few_writes_and_never_far_apart_for_the_uptime():
    now_s, times_s = 0.0, []
    uptime = Uptime({}, lambda: now_s)
    while now_s < YEAR_S:
        now_s = 1.001 * now_s + 0.001
        if uptime.passes_checkpoint():
            times_s.append(now_s)
    assert 70 <= len(times_s) <= 75
    assert max(later / earlier for earlier, later in pairwise(times_s)) < 1.26
