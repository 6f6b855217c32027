"""Files for thermal results."""

from collections.abc import Callable
from typing import Any

RENDERERS: dict[type, Callable[[Any], dict[str, bytes]]] = {}
