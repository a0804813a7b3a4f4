"""Gathers the licences of all that the frozen app really contains."""

import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from importlib import metadata
from pathlib import Path

_LICENCE_FILE = re.compile(r"licen[cs]e|copying|notice", re.IGNORECASE)
_COMMON_LICENCES = Path("/usr/share/common-licenses")

_PREAMBLE = """volstudio includes the third-party software below, each part under its own licence.

Qt and PySide6 are used unmodified under the GNU Lesser General Public License,
version 3. They are separate shared libraries in the folder _internal/PySide6,
and may be replaced with other builds. The Qt Project publishes their source.
"""


def _python_packages(bundled: set[Path]) -> Iterator[tuple[str, str]]:
    for package in sorted(metadata.distributions(), key=lambda package: package.name.lower()):
        files = {Path(str(package.locate_file(file))): file for file in package.files or ()}
        if bundled.isdisjoint(files) and package.name.lower() != "pyinstaller":  # its bootloader starts the app
            continue
        licences = [
            path for path, file in files.items() if ".dist-info" in file.parts[0] and _LICENCE_FILE.search(str(file))
        ]
        declared = package.metadata.get("License-Expression") or package.metadata.get("License") or ""
        classifiers = [line for line in package.metadata.get_all("Classifier") or () if line.startswith("License")]
        texts = [path.read_text(encoding="utf-8", errors="replace") for path in licences]
        yield f"{package.name} {package.version}", "\n\n".join(texts or [declared, *classifiers])


def _system_libraries(bundled: set[Path]) -> Iterator[tuple[str, str]]:
    libraries = [
        f"*/{path.name}" for path in bundled if str(path).startswith(("/lib", "/usr/lib")) and ".so" in path.name
    ]
    if not (libraries and shutil.which("dpkg-query")):
        return
    owners = subprocess.run(["dpkg-query", "-S", *libraries], capture_output=True, text=True).stdout
    for package in sorted({line.split(":")[0] for line in owners.splitlines()}):
        if (path := Path("/usr/share/doc", package, "copyright")).exists():
            yield package, path.read_text(encoding="utf-8", errors="replace")


def write_notices(path: Path, sources: Iterable[str]) -> None:
    """`sources` are the files that went into the app."""
    bundled = {Path(source) for source in sources}
    candidates = [Path(sysconfig.get_path("stdlib"), "LICENSE.txt"), Path(sys.base_prefix, "LICENSE.txt")]
    python = next((file.read_text(encoding="utf-8") for file in candidates if file.exists()), "PSF License")
    sections = [(f"Python {sys.version.split()[0]}", python), *_python_packages(bundled), *_system_libraries(bundled)]
    for name in ("LGPL-3", "GPL-3", "LGPL-2.1", "Apache-2.0"):
        if (_COMMON_LICENCES / name).exists():
            sections.append((f"Text of {name}", (_COMMON_LICENCES / name).read_text(encoding="utf-8")))
    body = "".join(f"\n{'=' * 78}\n{title}\n{'=' * 78}\n{text.strip()}\n" for title, text in sections)
    path.write_text(_PREAMBLE + body, encoding="utf-8")
