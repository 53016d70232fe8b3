"""A gearbox's shafts and meshes from its tooth counts, and the names of their indicators."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge_pf.errors import InputError

MOST_STAGES = 4
_STAGE = re.compile(r"([1-9]\d{0,2}):([1-9]\d{0,2})(?::([2-9]))?", re.ASCII)


class Mesh(NamedTuple):
    """A gear mesh, in orders. A damaged tooth comes into mesh once a turn, which puts sidebands that far apart."""

    order: float
    input_spacing: float  # the driving gear's shaft, or the carrier
    output_spacing: float  # the driven gear's shaft, or the sun as the carrier sees it


@dataclass(frozen=True, slots=True)
class Gearbox:
    shaft_orders: tuple[float, ...] = ()  # from the input to the output
    meshes: tuple[Mesh, ...] = ()

    @classmethod
    def of(cls, stages: Sequence[str], shaft: int | None) -> "Gearbox":
        """Build it from tooth counts. Orders count turns of `shaft`: 1 is the input, and the default the output."""
        if not stages:
            return cls()
        shafts, meshes = [1.0], []
        for driving, driven, planets in map(_teeth, stages):
            speed = shafts[-1]
            passing = speed * driving / driven
            shafts.append(passing + speed if planets else passing)  # in a fixed ring, the carrier adds its own turn
            meshes.append((speed * driving, speed, passing))
        own = shafts[shaft - 1 if shaft else -1]
        return cls(tuple(each / own for each in shafts), tuple(Mesh(*(each / own for each in mesh)) for mesh in meshes))


def _teeth(stage: object) -> tuple[int, int, int]:
    if not isinstance(stage, str) or not (match := _STAGE.fullmatch(stage.replace(" ", ""))):
        raise InputError(
            f"each of gear_stages must be teeth like '82:23', or ring:sun:planets like '99:21:3', not {stage!r}"
        )
    driving, driven, planets = map(int, match.groups("0"))
    if planets and driven >= driving:
        raise InputError(
            f"in gear_stages a planetary stage is ring:sun:planets, and the ring is the larger, not {stage!r}"
        )
    return driving, driven, planets


def gear_indicator_names(stages: int) -> tuple[str, ...]:
    shafts = (f"shaft{number}_level" for number in range(1, stages + 2) if stages)
    kinds = ("level", "input_sidebands", "output_sidebands")
    return (*shafts, *(f"mesh{number}_{kind}" for number in range(1, stages + 1) for kind in kinds))


GEAR_INDICATORS = gear_indicator_names(MOST_STAGES)
