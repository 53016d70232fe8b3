"""Whether the clearest finding is enough to name a defect, or only to suspect one.

Real machines are more than noise, and healthy bearings give findings too. A finding's weight is its evidence times its
depth: evidence alone grows with the record's length, however faint the line. docs/diagnosis.md has the weights that
healthy and damaged bearings reach.
"""

from typing import NamedTuple

from edge_pf.vibration.diagnosis import Finding, find_defects, search_reach
from edge_pf.vibration.settings import VibrationSettings
from edge_pf.vibration.speed import Speed, Tracked

SUSPECTING_WEIGHT = 10.0
NAMING_WEIGHT = 150.0
NAMING_DEPTH = 0.25
_OFF_ORDER_PRICE = 3.0  # beyond the slip, a wider search meets more lines by chance
_SIDEBANDS_WORTH = 1.5  # for the parts that pass through the load, and so should have them


class Verdict(NamedTuple):
    finding: Finding
    is_named: bool  # or else only suspected
    strength: float  # 1 is the least for a suspicion


def diagnose(tracked: Tracked, settings: VibrationSettings) -> Verdict | None:
    """Pick the record's clearest finding, and decide whether to name it. None if all are too weak to suspect."""
    weights = {finding: _weight(finding, settings.slip) for finding in find_defects(tracked, settings)}
    suspects = [finding for finding, weight in weights.items() if weight >= SUSPECTING_WEIGHT]
    if not suspects:
        return None
    # Damaged rollers and races show at the cage's order too. Where two orders nearly agree, sidebands decide.
    best = max(suspects, key=lambda each: (each.defect != "cage", weights[each] * _SIDEBANDS_WORTH**each.has_sidebands))
    is_strong = weights[best] >= NAMING_WEIGHT and best.depth >= NAMING_DEPTH
    is_named = is_strong and not _is_ambiguous(best, tracked.speed, settings)
    return Verdict(best, is_named, weights[best] / SUSPECTING_WEIGHT)


def _weight(finding: Finding, slip: float) -> float:
    weight = finding.evidence * finding.depth
    if abs(finding.offset) > slip:
        weight /= _OFF_ORDER_PRICE
    if finding.defect in ("inner", "ball") and not finding.has_sidebands:
        weight /= _SIDEBANDS_WORTH
    return weight


def _is_ambiguous(finding: Finding, speed: Speed, settings: VibrationSettings) -> bool:
    """Whether, at another speed that is as possible, a shaft, a mesh or another part would make the same line."""
    if speed.origin:
        return False
    rivals = list(settings.gear_orders)
    if abs(finding.offset) > settings.slip:
        rivals += [order for defect, order in settings.line_orders if defect != finding.defect]
    found_order = finding.frequency_hz / speed.hz
    return any(abs(found_order / order - 1) <= search_reach(speed, settings) for order in rivals)
