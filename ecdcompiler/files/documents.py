"""TOML and JSON files that people type."""

import json
import os
import tomllib
from pathlib import Path
from typing import Any

from ecdcompiler.errors import InputError


def read_document(path: str | os.PathLike[str]) -> Any:
    """The content of a TOML or JSON file."""
    try:
        text = Path(path).read_text(encoding="utf-8-sig")
        return json.loads(text) if Path(path).suffix.lower() == ".json" else tomllib.loads(text)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {error}") from error
