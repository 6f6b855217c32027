"""Writing files so that a crash leaves the old one or the new one, never half of either."""

import hashlib
import os
import uuid
from pathlib import Path

from pipelines.errors import blaming


def write_atomically(path: Path, content: bytes) -> None:
    with blaming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_name(f".{uuid.uuid4().hex}.part")
        try:
            with scratch.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
