"""How commands are found and described, where Typer's own way does not suit."""

from pathlib import Path
from typing import Any

from typer.core import TyperArgument, TyperGroup


class Program(TyperGroup):
    """Lists each argument by its name alone, without its Python type."""

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        command = super().get_command(ctx, cmd_name)
        for parameter in command.params if command else ():
            if type(parameter) is TyperArgument:
                parameter.__class__ = _PlainArgument
        return command


class _PlainArgument(TyperArgument):
    def get_help_record(self, ctx: Any) -> tuple[str, str] | None:
        record = super().get_help_record(ctx)
        return record and (self.metavar or record[0], record[1])


class ByMeasurement(Program):
    """Commands named after measurements. The name may stand anywhere, as in `watch FOLDER notch`.

    A line that names none goes to the group's hidden command.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        named = [at for at, word in enumerate(args) if word in self.commands and not self.commands[word].hidden]
        # A folder, or a flag's value, may be called as a measurement is.
        named = [at for at in named if at == 0 or not self._takes_value(args[at - 1])]
        if named:
            at = min(named, key=lambda at: Path(args[at]).exists())
            args = [args[at], *args[:at], *args[at + 1 :]]
        elif set(args) & set(ctx.help_option_names):
            args = ctx.help_option_names[:1]
        elif args:
            args = [next(name for name, command in self.commands.items() if command.hidden), *args]
        return super().parse_args(ctx, args)

    def _takes_value(self, word: str) -> bool:
        return any(
            word.startswith("-") and word in parameter.opts and not getattr(parameter, "is_flag", False)
            for command in self.commands.values()
            for parameter in command.params
        )
