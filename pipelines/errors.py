"""Failures that are the input's or the caller's, and so reach the user as a message and not a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager

from calibration_models.errors import ModelError
from pipelines.language import say
from vision.errors import CaptureError


class UsageError(ValueError):
    """An option or argument is wrong, whatever the inputs hold. Exit status 2."""


class Refusal(Exception):
    """An input cannot be measured or written. The message names it, the cause and the remedy. Exit status 1."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code, self.message = code, message

    def __str__(self) -> str:
        return self.message


@contextmanager
def blaming(name: object) -> Iterator[None]:
    """Turn the lower layers' failures inside the block into a `Refusal` that names the file."""
    try:
        yield
    except (CaptureError, ModelError) as error:
        raise Refusal(error.code, f"{name}: {say(error.en, error.zh)}") from error
    except FileNotFoundError as error:
        cause = say("no such file. Check the path.", "文件不存在。请检查路径。")
        raise Refusal("not_found", f"{name}: {cause}") from error
    except OSError as error:
        cause = say(
            f"cannot be accessed ({error.strerror or error}). Close it in other programs, and check its permissions.",
            f"无法访问（{error.strerror or error}）。请在其他程序中关闭它，并检查权限。",
        )
        raise Refusal("inaccessible", f"{name}: {cause}") from error
