"""The `volstudio` program: a command when one is named, the window otherwise."""

import sys
from collections.abc import Sequence

from volstudio.cli import main as command_line


def _open_window(files: list[str], use_3d: bool, screenshot: str | None) -> int:
    from volstudio.gui.app import run

    return run(files, use_3d=use_3d, screenshot=screenshot)


def main(argv: Sequence[str] | None = None) -> int:
    return command_line.main(sys.argv[1:] if argv is None else argv, _open_window)


if __name__ == "__main__":
    sys.exit(main())
