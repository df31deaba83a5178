"""The `ecdcompiler` command. Each command imports its physics only when it runs."""

from ecdcompiler.cli.app import main

__all__ = ["main"]
