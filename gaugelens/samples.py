"""Where the bundled sample captures and jobs are."""

from pathlib import Path


def fixtures_folder() -> Path:
    """Beside the package in a checkout, and inside it in a wheel."""
    package = Path(__file__).parent
    return package / "fixtures" if (package / "fixtures").is_dir() else package.parent / "fixtures"
