"""The keys of a controller of the user's own."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, PrivateAttr

from heatloop.controllers.forecasting import Forecasting
from heatloop.data.spec import mirrored


class OwnSettings(Forecasting):
    """`package.module:Class`: your own. Its further keys go to the class as keyword arguments."""

    model_config = ConfigDict(extra="allow")
    _folder: Path = PrivateAttr()

    def model_post_init(self, context: Any) -> None:
        self._folder = mirrored(context["folder"], context["root"])

    @property
    def module_folder(self) -> Path:
        """The case file's, where the module may lie."""
        return self._folder

    def files(self) -> Iterable[Path]:
        package = self.type.partition(":")[0].partition(".")[0]
        return [*self._folder.glob("*.py"), *((self._folder / package).rglob("*.py") if package else ())]
