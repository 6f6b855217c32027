"""The commands for jobs and certificates."""

import typer


def register(app: typer.Typer) -> None:
    """Add these commands to the program."""
