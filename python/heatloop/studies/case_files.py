"""A case with all the files that it needs, for a worker that shares no disk."""

import functools
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from heatloop.cache import cached, digest
from heatloop.case.values import series_specs
from heatloop.compiler.source import files_read
from heatloop.data.spec import mirrored
from heatloop.studies.loading import Case, document_of, settings_of


@dataclass(frozen=True)
class CaseFiles:
    """The content of each file, by its absolute path where it was packed."""

    files: dict[str, bytes]

    @classmethod
    def of(cls, case: Case, plant: Path | None) -> "CaseFiles":
        """A missing file is left out, for the run to report with its place in the case."""
        paths = {Path(os.path.abspath(path)) for path in _needed(case, plant) if path.is_file()}  # noqa: PTH100  Links stay.
        return cls({str(path): _content(path) for path in sorted(paths)})

    def fingerprint(self) -> str:
        return digest(part for name, content in self.files.items() for part in (name, content))

    def open(self, case: Case, plant: Path | None) -> tuple[Case, Path | None]:
        """The same case and plant, on copies in this machine's cache."""

        def unpack(root: Path) -> None:
            mirrored(case.path.parent, root).mkdir(parents=True)
            for name, content in self.files.items():
                mirrored(Path(name), root).parent.mkdir(parents=True, exist_ok=True)
                mirrored(Path(name), root).write_bytes(content)

        root = cached([self.fingerprint(), str(case.path)], ".case", unpack)
        document = document_of(case)
        return Case(case.path, document.tables, document.changes, root), plant and mirrored(plant, root)


def _content(path: Path) -> bytes:
    """The points of a sweep share one copy."""
    return _read(path, path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=1024)
def _read(path: Path, _: int) -> bytes:
    return path.read_bytes()


def _needed(case: Case, plant: Path | None) -> Iterator[Path]:
    settings = settings_of(case)
    yield from (file for spec in series_specs(settings) for file in spec.files())
    for source in (settings.plant, settings.model):
        if source:
            yield from files_read(source.sources, json.dumps(source.parameters, default=str))
    yield from filter(None, (plant, settings.plant.fmu, settings.model and settings.model.fmu))
    yield from (file for section in settings.controllers.values() for file in section.files())
