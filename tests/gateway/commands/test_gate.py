import pytest

from edge_pf.gateway.commands.gate import CHALLENGE_LIFE_S, Gate
from edge_pf.wire.commands import Command


@pytest.mark.parametrize(("valid_s", "life_s"), [(30, 30), (1e6, CHALLENGE_LIFE_S)])
def test_a_command_that_is_held_back_expires_without_any_calendar(valid_s, life_s):
    clock = [5.0]
    gate = Gate(lambda: clock[0])
    command = Command("id", "reset", gate.challenge(), valid_s)
    clock[0] += life_s - 1
    assert gate.is_current(command)
    clock[0] += 1
    assert not gate.is_current(command)
