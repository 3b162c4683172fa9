"""Copy a bundled example, to edit."""

import shutil
import tomllib
from pathlib import Path

from heatloop import bundled
from heatloop.errors import HeatLoopError, InputError, listing, suggest


def titles() -> dict[str, str]:
    return {name: tomllib.loads(path.read_text(encoding="utf-8"))["title"] for name, path in bundled.examples().items()}


def copy_example(name: str, folder: Path) -> Path:
    """The case file, with the models and data beside it that it names. Nothing is overwritten."""
    examples = bundled.examples()
    if name not in examples:
        raise InputError(f"there is no example {name}. {suggest(name, examples)}")
    case = examples[name]
    text = case.read_text(encoding="utf-8")
    files = [case, *(file for file in sorted(case.parent.iterdir()) if f'"{file.name}"' in text)]
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder.")
    in_the_way = [
        f.name for f in files if (folder / f.name).exists() and (folder / f.name).read_bytes() != f.read_bytes()
    ]
    if in_the_way:
        raise InputError(f"{folder} already holds another {listing(in_the_way)}. Name a different folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            if not (folder / file.name).exists():
                shutil.copyfile(file, folder / file.name)
    except OSError as error:
        raise HeatLoopError(f"cannot write to {folder}: {error.strerror}.") from None
    return folder / case.name
