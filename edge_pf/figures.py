"""Numbers cut to the significant figures that they deserve."""


def significant(value: float, figures: int) -> float:
    return float(f"{value:.{figures}g}")


def spoken_level(level: float, figures: int = 3) -> str:
    """`4650` and `0.0123`, where a plain format would give `4.65e+03`."""
    return f"{significant(level, figures):g}"
