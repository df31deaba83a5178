"""Writing the TOML and JSON files that people also type, laid out as they would type them."""

import json
import os
from pathlib import Path
from typing import Any

from ecdcompiler.errors import InputError
from ecdcompiler.files.atomic import write_atomically
from ecdcompiler.limits import MAX_TEXT_BYTES, MAX_TOML_BYTES

_LEADING_KEYS = ("format_version", "name", "kind", "gate")
_JSON_PAIR = '"{}": {}'
_TOML_PAIR = "{} = {}"


def write_document(path: str | os.PathLike[str], content: dict[str, Any]) -> None:
    """Write a file that `read_document` reads back exactly. The suffix chooses the format."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".json", ".toml"):
        raise InputError(f"Cannot tell the format of {path}. End its name in .json or .toml.")
    text = _json(content) if suffix == ".json" else _toml(content)
    data = f"{text}\n".encode(errors="replace")
    limit = MAX_TEXT_BYTES if suffix == ".json" else MAX_TOML_BYTES
    if len(data) > limit:
        raise InputError(
            f"{path} would take {len(data) / 1e6:.1f} MB, over the limit of {limit / 1e6:g} MB. "
            "Use repeated blocks, or JSON in place of TOML."
        )
    write_atomically(path, data)


def _json(content: dict[str, Any]) -> str:
    lines = [f'"{key}": {_spread(value, _JSON_PAIR, "  ")}' for key, value in _items(content)]
    return "{\n  " + ",\n  ".join(lines) + "\n}"


def _toml(content: dict[str, Any], prefix: str = "") -> str:
    lines, sections = [], []
    for key, value in _items(content):
        if isinstance(value, dict):
            sections.append(f"\n[{prefix}{key}]\n{_toml(value, f'{prefix}{key}.')}")
        else:
            lines.append(_TOML_PAIR.format(key, _spread(value, _TOML_PAIR, "")))
    return "\n".join(lines + sections)


def _spread(value: Any, pair: str, indent: str) -> str:
    """A list of sections, such as gates, with one on each line."""
    if not (isinstance(value, list) and value and isinstance(value[0], dict)):
        return _inline(value, pair)
    lines = ",\n".join(f"{indent}  {_inline(item, pair)}" for item in value)
    return f"[\n{lines}\n{indent}]"


def _inline(value: Any, pair: str) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(pair.format(k, _inline(v, pair)) for k, v in _items(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_inline(item, pair) for item in value) + "]"
    # TOML spells numbers and text as JSON does, but for this one control character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _items(content: dict[str, Any]) -> list[tuple[str, Any]]:
    leading = [key for key in _LEADING_KEYS if key in content]
    return list((dict.fromkeys(leading) | content).items())
