"""How long the hub keeps trying to deliver a message."""

from edge_pf.times import DAY_S
from edge_pf.wire.mqtt import back_off_s

FIRST_RETRY_S = 2.0
LONGEST_RETRY_S = 300.0
GIVE_UP_AFTER_S = 7 * DAY_S
GIVE_UP_AFTER_FAILURES = round(GIVE_UP_AFTER_S / (0.75 * LONGEST_RETRY_S))  # the jitter averages 0.75


def retry_wait_s(failures: int) -> float:
    return back_off_s(failures, FIRST_RETRY_S, LONGEST_RETRY_S)


def is_pending(until_s: float, now_s: float, longest_s: float) -> bool:
    """Whether a wait is still on. One that ends more than `longest_s` ahead began before the clock was put back."""
    return now_s < until_s <= now_s + longest_s
