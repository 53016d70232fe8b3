"""Which fields of a message may say whose value it is. Others change too, but only tell how or when it was sent."""

from collections.abc import Mapping

from edge_pf.readers.cells.names import key, vocabulary, words_of

_PLAIN_IDS = vocabulary("id name")
_ROUTES = vocabulary("gateway gw relay router repeater")
_ADDRESSES = vocabulary("addr address devaddr nwkaddr ip host")
_HARDWARE_IDS = vocabulary("eui deveui mac serial imei ieee")
_EVENTS = "measurement meas reading acquisition capture uplink frame event transaction request job run cycle trace"
_EVENT_IDS = frozenset(event + ending for event in _EVENTS.split() for ending in ("id", "uuid", "no", "nr", "number"))
_REMEMBERED = 16  # labels of one field


def short_name(path: str) -> str:
    """The shortest that says what the field labels: `sensor` for `tags.sensor`, but `device.id`."""
    steps = path.split(".")
    return ".".join(steps[-2:]) if words_of(steps[-1]) <= _PLAIN_IDS else steps[-1]


def without_route(labels: Mapping[str, str]) -> dict[str, str]:
    """The labels without those of the message's route.

    A sensor is heard by one gateway after another. Its network address changes too, but its hardware id does not.
    """
    labels = {name: label for name, label in labels.items() if not words_of(name) & _ROUTES}
    if not any(words_of(name) & _HARDWARE_IDS for name in labels):
        return labels
    return {
        name: label
        for name, label in labels.items()
        if words_of(name) & _HARDWARE_IDS or not words_of(name) & _ADDRESSES
    }


class EventIds:
    """Finds fields like `MeasurementId` that only number the measurements. One whose old values return is a label."""

    def __init__(self, state: Mapping[str, list[str] | None]) -> None:
        self.state = dict(state)  # each field's latest values; None once one has returned

    def passed_over(self, labels: Mapping[str, str]) -> dict[str, str]:
        """The labels without those that have only counted so far."""
        return {name: label for name, label in labels.items() if not self._counts(name, label)}

    def _counts(self, name: str, label: str) -> bool:
        if key(name) not in _EVENT_IDS or (seen := self.state.get(name, [])) is None:
            return False
        if label in seen[:-1]:
            self.state[name] = None
            return False
        if label not in seen:
            self.state[name] = [*seen[1 - _REMEMBERED :], label]
        return True
