"""The finished points of a sweep, kept on disk as they come in."""

import contextlib
import json
import os
from collections.abc import Container
from pathlib import Path

from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import append_text
from ecdcompiler.files.text import opened
from ecdcompiler.sweeps.jobs import Outcome


def journal_path(table: str | os.PathLike[str]) -> Path:
    return Path(f"{os.fspath(table)}.journal")


class Journal:
    """A line for each point, under a digest of all its inputs, so that no other can claim it."""

    def __init__(self, table: str | os.PathLike[str]) -> None:
        self._path = journal_path(table)
        # A path that cannot be written must stop the sweep before it starts.
        if os.path.isdir(table):  # noqa: PTH112 (Path.is_dir raises on an overlong name)
            raise InputError(f"{table} is a folder. Name a CSV file for the table.")
        append_text(self._path, "")

    def read(self, keys: Container[str]) -> dict[str, Outcome]:
        """Those of these points that are finished."""
        outcomes = {}
        with opened(self._path) as file:
            for line in file:
                with contextlib.suppress(ValueError, TypeError):  # a line that a kill cut short
                    key, outcome = json.loads(line)
                    if key in keys:
                        outcomes[key] = Outcome.parse(outcome, self._path)
        return outcomes

    def record(self, key: str, outcome: Outcome) -> None:
        # The line break comes first, to close any line that a kill left open.
        append_text(self._path, f"\n{json.dumps([key, outcome.to_dict()])}")
