"""Numbers cut to the significant figures that they deserve."""

from edge_pf._native._figures import significant

__all__ = ["significant", "spoken_level"]


def spoken_level(level: float, figures: int = 3) -> str:
    """`4650` and `0.0123`, where a plain format would give `4.65e+03`."""
    return f"{significant(level, figures):g}"
