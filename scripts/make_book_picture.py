"""Redraws docs/images/book.png: python -m scripts.make_book_picture (on a server, under xvfb-run)."""

import os
import tempfile

from scripts.make_pictures import new_window, open_sample, save
from volstudio.gui.app import application
from volstudio.gui.book.rows import TERMS, store_rows

POSITIONS = (
    ("call", "5200", "2026-09-18", "100"),
    ("put", "4800", "2026-12-18", "-50", "american"),
    ("call", "5000", "6M", "25", "", "4500", "down-out"),
    ("put", "4900", "1Y", "-40", "", "4200", "down-in"),
    ("digital call", "5300", "1Y", "10000"),
)


def book() -> None:
    window = new_window("light", use_3d=False)
    open_sample(window)
    store_rows(window.document, [dict(zip(TERMS, cells, strict=False)) for cells in POSITIONS], "Book")
    window.show_panel("book")
    window.show_panel("greeks")
    save(window, "book")
    window.close_now()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["VOLSTUDIO_HOME"] = home
        application()
        book()
