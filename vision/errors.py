"""The one way in which this package says no."""


class CaptureError(Exception):
    """A file or picture that cannot be measured. Each text gives the cause and the remedy; callers add the name."""

    def __init__(self, code: str, en: str, zh: str) -> None:
        super().__init__(code, en, zh)
        self.code, self.en, self.zh = code, en, zh

    def __str__(self) -> str:
        return self.en
