"""The flags, shared by every command that reads quotes, which stand for the keywords of `read_quotes`."""

import argparse
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from volstudio.market.quotes import Quotes

_KEYWORDS = ("spot", "date", "rate", "dividend_yield", "underlying", "sheet", "exercise")


def add_quote_options(parser: argparse.ArgumentParser) -> None:
    """Adds the positional `files` too."""
    parser.add_argument("files", nargs="+", metavar="FILE", help="quote files, or a folder of them")
    group = parser.add_argument_group("what the file lacks, or has wrong")
    group.add_argument("--spot", type=float)
    group.add_argument("--date")
    group.add_argument("--rate", type=float)
    group.add_argument("--dividend-yield", type=float)
    group.add_argument("--underlying")
    group.add_argument("--sheet")
    group.add_argument("--exercise", choices=("european", "american"))


def read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_quotes` or `read_history` that the flags give."""
    return {name: getattr(arguments, name) for name in _KEYWORDS if getattr(arguments, name) is not None}


def read_from(arguments: argparse.Namespace) -> "Quotes":
    from volstudio.files.reader import read_quotes

    return read_quotes(arguments.files, **read_options(arguments))
