"""Where the files that ship with valsim are: the grammar and the examples."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent


def shipped(*parts: str) -> Path:
    """Return a shipped file or folder: inside an installed wheel, or at the top of a checkout."""
    inside_wheel = _PACKAGE / "shipped"
    return (inside_wheel if inside_wheel.is_dir() else _PACKAGE.parent).joinpath(*parts)
