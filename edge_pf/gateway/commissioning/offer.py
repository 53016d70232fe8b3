"""All the signals of the sources that a user has named, to pick channels and conditions from."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from edge_pf.errors import InputError
from edge_pf.gateway.commissioning.addresses import parse_source
from edge_pf.gateway.commissioning.draft import Draft
from edge_pf.gateway.commissioning.signals import Keys, Signal, find_signal, named_signal, prefix, suggest_conditions
from edge_pf.gateway.commissioning.survey import survey


@dataclass(slots=True)
class Offer:
    gateway: Keys  # the top of the config
    table_keys: Keys  # for the sources that are files
    wait_s: float | None  # for a topic; None: look at nothing
    sources: list[Keys] = field(default_factory=list)
    signals: list[Signal] = field(default_factory=list)
    unseen: list[Keys] = field(default_factory=list)  # the sources that showed no signal

    def add(self, words: Sequence[str]) -> None:
        source = parse_source(words, self.table_keys)
        found = [] if self.wait_s is None else survey(source, self.gateway, self.wait_s)
        self.sources.append(source)
        self.signals += found
        if not found:
            self.unseen.append(source)

    def find(self, wanted: str) -> Signal:
        """What no source showed is taken to be in the one that showed nothing."""
        try:
            return find_signal(self.signals, wanted)
        except InputError:
            if not self.unseen:
                raise
        is_node = wanted.startswith(("ns=", "nsu=", "i=", "s="))
        fitting = [source for source in self.unseen if (source["kind"] == "opcua") == is_node]
        match [source for source in fitting if f"{wanted}:".startswith(prefix(source))] or fitting:
            case [source]:
                return named_signal(source, wanted.removeprefix(prefix(source)))
            case []:
                raise InputError(f"no source was seen to have {wanted!r}; name an unseen node by its id, as ns=2;s=Rms")
        raise InputError(f"say which source has {wanted!r}, as in {prefix(fitting[0])}{wanted}")

    def suggest_conditions(self, draft: Draft) -> dict[str, Signal]:
        """The conditions that suit every channel. Channels of different turbines have none in common."""
        watched = [signal for signal, _ in draft.channels.values()]
        found: dict[str, list[Signal]] = {}
        for own in watched:
            free = [signal for signal in self.signals if signal == own or signal not in watched]
            for quantity, signal in suggest_conditions(free, own).items():
                found.setdefault(quantity, []).append(signal)
        return {
            quantity: first for quantity, (first, *others) in found.items() if all(each == first for each in others)
        }
