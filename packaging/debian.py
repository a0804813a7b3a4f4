"""Makes a .deb from the frozen app: /opt/volstudio, a command, a menu entry and the .volstudio file type."""

import platform
import shutil
import subprocess
import tempfile
from pathlib import Path

from run import WINDOW_LIBRARIES

HERE = Path(__file__).parent


def build_deb(app: Path, icons: Path, version: str) -> Path:
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    target = app.parent / f"volstudio_{version}_{architecture}.deb"
    with tempfile.TemporaryDirectory(dir=icons.parent) as folder:
        root = Path(folder)
        shutil.copytree(app, root / "opt/volstudio", symlinks=True)
        files = {
            "usr/share/applications/volstudio.desktop": HERE / "volstudio.desktop",
            "usr/share/mime/packages/volstudio.xml": HERE / "volstudio-mime.xml",
            "usr/share/doc/volstudio/copyright": app / "THIRD-PARTY-NOTICES.txt",
        }
        for icon in icons.glob("volstudio-*.png"):
            size = icon.stem.partition("-")[2]
            files[f"usr/share/icons/hicolor/{size}x{size}/apps/volstudio.png"] = icon
        for name, source in files.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, root / name)
        (root / "usr/bin").mkdir()
        (root / "usr/bin/volstudio").symlink_to("/opt/volstudio/volstudio")
        size = sum(path.lstat().st_size for path in root.rglob("*")) // 1024
        control = {
            "Package": "volstudio",
            "Version": version,
            "Architecture": architecture,
            "Maintainer": "volstudio maintainers",
            "Installed-Size": size,
            "Depends": ", ".join(
                [f"libc6 (>= {platform.libc_ver()[1]})", "libstdc++6", "libzstd1", "zlib1g", *WINDOW_LIBRARIES]
            ),
            "Section": "math",
            "Priority": "optional",
            "Description": "Volatility surfaces from option quote spreadsheets\n"
            " Calibrates, edits and compares surfaces, and exports prices and Greeks to Excel.",
        }
        (root / "DEBIAN").mkdir()
        lines = "".join(f"{field}: {value}\n" for field, value in control.items())
        (root / "DEBIAN/control").write_text(lines, encoding="utf-8")
        subprocess.run(["chmod", "-R", "u+rwX,go=rX", root], check=True)
        subprocess.run(["dpkg-deb", "--root-owner-group", "-Zzstd", "--build", root, target], check=True)
    return target
