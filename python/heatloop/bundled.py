"""Where the Modelica library and the examples lie, in a checkout or in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]

LIBRARY = _ROOT / "modelica" / "HeatLoop"


def examples() -> dict[str, Path]:
    """The case file of each bundled example, by name."""
    return dict(sorted((path.stem, path) for path in (_ROOT / "examples").glob("*/*.toml")))
