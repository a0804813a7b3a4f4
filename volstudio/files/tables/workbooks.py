"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile

import python_calamine

from volstudio.errors import VolstudioError
from volstudio.files.tables.cells import Sheet, check_size, grid

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>/]*>')
_FILLED_ROW = re.compile(rb'<(?:\w+:)?c r="[A-Z]+(\d{5,})"[^>/]*>')


def read_workbook(name: str, data: bytes, archive: zipfile.ZipFile | None) -> list[Sheet]:
    """The worksheets that are not hidden."""
    epoch = "1904-01-01" if _counts_from_1904(data, archive) else "1899-12-30"
    if archive is not None:
        _check_extent(name, archive)
    try:
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = []
        for about in book.sheets_metadata:
            if (
                about.typ == python_calamine.SheetTypeEnum.WorkSheet
                and about.visible == python_calamine.SheetVisibleEnum.Visible
            ):
                sheet = book.get_sheet_by_name(about.name)
                last_row, last_column = sheet.end or (0, 0)
                check_size(name, last_row + 1, last_column + 1)
                sheets.append(Sheet(about.name, grid(name, sheet.to_python(skip_empty_area=False)), name, epoch=epoch))
    except python_calamine.PasswordError:
        raise VolstudioError(f"{name} is protected by a password. Save a copy without one.") from None
    except (VolstudioError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the Rust library is no Exception
        if "EncryptedPackage".encode("utf-16-le") in data:
            raise VolstudioError(f"{name} is protected by a password. Save a copy without one.") from None
        raise VolstudioError(f"{name} is damaged, or not a workbook ({error}). Save it again as xlsx.") from None
    return sheets


def _counts_from_1904(data: bytes, archive: zipfile.ZipFile | None) -> bool:
    """Cells formatted as dates arrive as dates; this is for the serial numbers that are not."""
    if archive is None:
        return b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00" in data[: 2**16]  # the xls records Date1904 and Precision
    if "xl/workbook.xml" not in archive.namelist():
        return False
    return re.search(rb'date1904="(1|true)"', archive.read("xl/workbook.xml")) is not None


def _check_extent(name: str, archive: zipfile.ZipFile) -> None:
    """The library fills the whole rectangle, so one stray cell in the far corner would exhaust the memory."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            xml = archive.read(member)
            widest = max(set(_FILLED_CELL.findall(xml)), key=lambda letters: (len(letters), letters), default=b"Z")
            columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(widest)))
            if columns > 26:
                check_size(name, max(map(int, _FILLED_ROW.findall(xml)), default=1), columns)
