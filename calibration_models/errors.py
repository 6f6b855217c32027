"""The one way in which this package says no."""


class ModelError(ValueError):
    """Numbers that a calculator cannot work with. Each text gives the cause and what was expected."""

    def __init__(self, code: str, en: str, zh: str) -> None:
        super().__init__(code, en, zh)
        self.code, self.en, self.zh = code, en, zh

    def __str__(self) -> str:
        return self.en
