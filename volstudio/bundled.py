"""Where the shipped samples, templates, icons and manual are: in a wheel, a frozen app or a checkout."""

from pathlib import Path


def _folder(name: str) -> Path:
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name


def resource(*parts: str) -> Path:
    return _folder("resources").joinpath(*parts)


def manual(*parts: str) -> Path:
    return _folder("docs").joinpath(*parts)


def samples() -> list[Path]:
    return sorted(resource("samples").glob("*.xlsx"))
