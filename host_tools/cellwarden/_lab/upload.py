"""A dropped log or scenario, and what the visitor has said about it since."""

import argparse
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn

from .._api.log_arguments import add_log_options, log_options_from
from .._api.run import configured
from .._base.errors import InputError
from .._logs import LogOptions, SavedPart
from .._logs.saved_part import saved_name
from .._pack import Scenario
from .._parts import Config, Part, configure, split_assignments
from .._parts.catalogue import as_typed, datasheet, name_key
from .live_pack import fitted_capacitors

MAX_UPLOAD_BYTES = 20_000_000


class _OptionParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(
            f"log options: {message}; give --map, --rows, --discharge-sign, --decimal, --sheet or --set"
        )


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    data: bytes
    options: str = ""  # as typed after `cellwarden run`
    answered: bool = False  # the options are the reader's suggestion, which held for the part of the time
    part: Part | None = None
    settings: Mapping[str, str] = field(default_factory=dict)

    def with_setting(self, key: str, value: str) -> "Upload":
        """With no value, the setting is taken back."""
        others = {name: text for name, text in self.settings.items() if name != key}
        return replace(self, settings=others | {key: value} if value else others)

    def with_part(self, part: Part) -> "Upload":
        kept = {key: value for key, value in self.settings.items() if key in datasheet(part).components}
        return replace(self, part=part, settings=kept, options=self.options * (not self.answered))

    def with_answer(self, options: str) -> "Upload":
        return replace(self, options=options, answered=True, settings=self._all_settings())

    def log_options(self) -> LogOptions:
        return log_options_from(self._arguments())

    def config_for(self, file: Scenario | SavedPart, shown: Config, offered: Sequence[Part]) -> Config:
        """What the visitor has said wins over the file, and the file over what the page showed."""
        part = self.part or own_part(file, offered) or shown.part
        config = configured(file, configure(part, self._all_settings()))
        if file.part or part != shown.part:
            return config
        return configure(part, fitted_capacitors(shown) | config.settings)

    def _all_settings(self) -> dict[str, str]:
        return {**split_assignments(self._arguments().set), **self.settings}

    def _arguments(self) -> argparse.Namespace:
        parser = _OptionParser(add_help=False)
        parser.add_argument("--set", action="append", default=[])
        add_log_options(parser)
        try:
            words = shlex.split(self.options)
        except ValueError:
            raise InputError("log options: a quotation mark is not closed") from None
        return parser.parse_args(words)


def own_part(file: Scenario | SavedPart, offered: Sequence[Part]) -> Part | None:
    """Only the page's parts are searched: a visitor's file must not make the server open another."""
    key = name_key(Path(file.part or "").name)
    for part in offered:
        if key in map(name_key, (part.name, Path(as_typed(part)).name, saved_name(part))):
            return part
    return None


def too_large(name: str) -> str:
    return f"{name} is over {MAX_UPLOAD_BYTES // 1_000_000} MB; play it with `cellwarden run --plot` instead"
