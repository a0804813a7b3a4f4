"""Opens a file, an archive, pasted text or a DataFrame, and tells its format from its content."""

import gzip
import io
import lzma
import os
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from volstudio.errors import VolstudioError
from volstudio.files.tables.cells import MAX_BYTES, Pasted, Sheet, check_size, too_large
from volstudio.files.tables.text import decode, is_markup, split_markup, split_text
from volstudio.files.tables.workbooks import read_workbook

TABLE_SUFFIXES = (
    ".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".gz", ".zip", ".htm", ".html",
)  # fmt: skip
_HEAD_BYTES = 2**15
_DAMAGE = (EOFError, OSError, ValueError, NotImplementedError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)


def is_table_name(name: str) -> bool:
    """Whether a file in a folder or an archive is worth opening: not a lock file, a hidden one or a read-me."""
    name = name.lower()
    return name.endswith(TABLE_SUFFIXES) and not name.startswith((".", "~$", "readme", "license"))


def load_sheets(source: Any, *, head: bool = False) -> list[Sheet]:
    """The sheets that hold anything. With `head`, only the first lines of text are read."""
    if isinstance(source, pd.DataFrame):
        return [_frame_sheet(source)]
    if isinstance(source, Pasted):
        name, sheets = "The pasted text", _text_sheets("The pasted text", source.text)
    elif isinstance(source, str | os.PathLike):
        path = Path(source)
        name, data = path.name, _read_bytes(path)
        folder = path.absolute().parent.name
        sheets = [replace(sheet, folder=sheet.folder or folder) for sheet in _sheets(name, data, head, [MAX_BYTES], 0)]
    else:
        raise VolstudioError(f"Cannot read a {type(source).__name__}. Give a path, a list of paths or a DataFrame.")
    sheets = [sheet for sheet in sheets if any(str(cell).strip() for cell in sheet.cells.flat)]
    if not sheets:
        raise VolstudioError(f"{name} is empty. Export it again, or choose another file.")
    return sheets


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise VolstudioError(f"{path} is a folder. Choose a file in it.")
        if path.stat().st_size > MAX_BYTES:
            raise too_large(path.name, f"it has {path.stat().st_size >> 20} MB")
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else _limited(path.name, stream, [MAX_BYTES])
    except FileNotFoundError:
        raise VolstudioError(f"{path} does not exist. Check the name and the folder.") from None
    except PermissionError:
        raise VolstudioError(
            f"Cannot read {path}: it is locked or not yours to read. Close it, or use a copy."
        ) from None
    except (OSError, ValueError) as error:
        raise VolstudioError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None


def _limited(name: str, stream: Any, allowance: list[int]) -> bytes:
    """Reads to the end, and takes the size off what the whole source may still unpack to."""
    pieces = []
    while piece := stream.read(2**24):
        allowance[0] -= len(piece)
        if allowance[0] < 0:
            raise too_large(name, "it unpacks to more than the limit")
        pieces.append(piece)
    return b"".join(pieces)


def _sheets(name: str, data: bytes, head: bool, allowance: list[int], depth: int) -> list[Sheet]:
    if depth > 3:
        raise VolstudioError(f"{name} is an archive within archives. Unpack it first.")
    try:
        if data.startswith(b"\x1f\x8b"):
            with gzip.open(io.BytesIO(data)) as stream:
                inner = _limited(name, stream, allowance)
            return _sheets(name, inner, head, allowance, depth + 1)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                return _zip_sheets(name, data, archive, allowance, depth)
    except _DAMAGE as error:
        raise VolstudioError(f"{name} is damaged or incomplete ({error}). Download or save it again.") from None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        return read_workbook(name, data, None)
    if data.startswith((b"%PDF", b"PAR1", b"7z\xbc", b"Rar!", b"BZh9", b"\xfd7zXZ")):
        raise VolstudioError(f"{name} is not a spreadsheet or a text table. Save it as xlsx or csv.")
    if head and len(data) > _HEAD_BYTES:
        return _text_sheets(name, decode(name, data[:_HEAD_BYTES]).rpartition("\n")[0])
    return _text_sheets(name, decode(name, data))


def _zip_sheets(name: str, data: bytes, archive: zipfile.ZipFile, allowance: list[int], depth: int) -> list[Sheet]:
    members = archive.infolist()
    if (size := sum(member.file_size for member in members)) > allowance[0]:
        raise too_large(name, f"it unpacks to {size >> 20} MB")
    if any(member.flag_bits & 1 for member in members):
        raise VolstudioError(f"{name} is protected by a password. Unpack it first.")
    if {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
        allowance[0] -= size
        return read_workbook(name, data, archive)
    sheets = []
    for member in sorted(members, key=lambda member: member.filename):
        path = PurePosixPath(member.filename)
        if member.file_size and (is_table_name(path.name) or len(members) == 1):
            with archive.open(member) as stream:
                inner = _sheets(path.name, _limited(name, stream, allowance), False, allowance, depth + 1)
            sheets += [replace(sheet, folder=f"{name} {path.parent.name}") for sheet in inner]
    if members and not sheets:
        raise VolstudioError(f"{name} holds no spreadsheet or text table. Choose another file.")
    return sheets


def _text_sheets(name: str, text: str) -> list[Sheet]:
    if is_markup(text):
        return [Sheet(title, cells, name) for title, cells in split_markup(name, text)]
    if text.lstrip()[:12].replace(" ", "").replace("\n", "").startswith(('{"', '[{"')):
        raise VolstudioError(f"{name} is JSON, not a table. Save it as csv, or pass a DataFrame.")
    cells, separator = split_text(name, text)
    return [Sheet("", cells, name, separator=separator)]


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    check_size("The DataFrame", *frame.shape)
    index = frame.index
    # An index that is no mere row count is data: a matrix's tenors, or named keys.
    if (any(index.names) and not set(index.names) & set(frame.columns)) or (
        index.nlevels == 1 and index.dtype.kind not in "iu"
    ):
        frame = frame.reset_index(names=[name or "" for name in index.names], allow_duplicates=True)
    if not frame.shape[1]:
        raise VolstudioError("The DataFrame is empty. It needs a row for each option.")
    header = [frame.columns.get_level_values(level).to_numpy(dtype=object) for level in range(frame.columns.nlevels)]
    body = frame.astype(object).to_numpy(dtype=object, copy=True)
    body[pd.isna(body)] = ""
    for column, dtype in enumerate(frame.dtypes):
        if pd.api.types.is_timedelta64_dtype(dtype):
            days = frame.iloc[:, column] / pd.Timedelta(days=1)
            body[:, column] = [f"{count:.10f}d" if count >= 0.0 else "" for count in days]
        elif pd.api.types.is_object_dtype(dtype):
            body[:, column] = [cell if getattr(cell, "__hash__", None) else str(cell) for cell in body[:, column]]
    return Sheet("", np.vstack([*header, body]), "The DataFrame")
