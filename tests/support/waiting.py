"""Waiting on a condition, so that no test depends on how fast the machine is."""

import time


def wait_until(condition, what="the condition", timeout_s=60):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(0.02)
    return value
