"""The `bayes-sr` command."""

from bayes_sr.cli.app import main

__all__ = ["main"]
