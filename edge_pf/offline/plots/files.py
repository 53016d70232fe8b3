"""Where a plot may be written. Checked before the work, so that none is wasted."""

from pathlib import Path

from edge_pf.errors import InputError

FORMATS = (".png", ".svg", ".pdf")


def require_plot_path(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {', '.join(FORMATS)}")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent} to put the plot in")
