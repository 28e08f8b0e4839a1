"""Builds the wheels of mateq, which hold the program. It needs only Python's standard library.

For pip it is a build backend (PEP 517), which compiles the program with Go. As a script, it makes a wheel
beside each release archive:

    wheel_backend.py VERSION ARCHIVE...
"""

from __future__ import annotations

import base64
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent

# The programs are static, so on Linux they suit any C library. Go sets the oldest macOS.
TAGS = {
    "linux-amd64": ["manylinux2014_x86_64", "musllinux_1_1_x86_64"],
    "linux-arm64": ["manylinux2014_aarch64", "musllinux_1_1_aarch64"],
    "darwin-amd64": ["macosx_12_0_x86_64"],
    "darwin-arm64": ["macosx_12_0_arm64"],
    "windows-amd64": ["win_amd64"],
}

METADATA = """\
Metadata-Version: 2.1
Name: mateq
Version: {version}
Summary: Lyapunov, Sylvester and Riccati equations and model reduction, from dense to large and sparse
License: BSD-3-Clause
Requires-Python: >=3.9
Requires-Dist: numpy>=1.21
Requires-Dist: scipy
Description-Content-Type: text/markdown

{description}"""


def python_version(described: str) -> str:
    """Turns what git describe prints into a version that pip accepts."""
    release = re.fullmatch(r"v?(\d+(?:\.\d+)+)(?:-?((?:a|b|rc)\d+)\b)?(?:-(\d+)(?=-g))?(?:-(.+))?", described)
    number, candidate, commits, rest = release.groups() if release else ("0", None, None, described)
    local = ".".join(re.findall(r"[a-z0-9]+", (rest or "").lower()))
    return f"{number}{candidate or ''}" + (f".post{commits}" if commits else "") + (f"+{local}" if local else "")


def write_wheel(folder: Path, described: str, tags: list[str], contents: Path) -> str:
    """Packs the package with the program and the licences in contents, and returns the wheel's name."""
    version = python_version(described)
    info = f"mateq-{version}.dist-info"
    sources = [*sorted((HERE / "mateq").glob("*.py")), HERE / "mateq" / "py.typed"]
    files = {f"mateq/{path.name}": path.read_bytes() for path in sources}
    program = next(path for path in (contents / "mateq", contents / "mateq.exe") if path.is_file())
    files[f"mateq/bin/{program.name}"] = program.read_bytes()
    files[f"{info}/licenses/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    for path in sorted(contents.glob("licenses/**/*")):
        if path.is_file():
            files[f"{info}/{path.relative_to(contents).as_posix()}"] = path.read_bytes()
    description = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    files[f"{info}/METADATA"] = METADATA.format(version=version, description=description).encode()
    files[f"{info}/WHEEL"] = ("Wheel-Version: 1.0\nGenerator: mateq\nRoot-Is-Purelib: false\n"
                              + "".join(f"Tag: py3-none-{tag}\n" for tag in tags)).encode()
    files[f"{info}/entry_points.txt"] = b"[console_scripts]\nmateq = mateq.__main__:main\n"
    record = "".join(f"{name},sha256={digest(data)},{len(data)}\n" for name, data in files.items())
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()

    name = f"mateq-{version}-py3-none-{'.'.join(tags)}.whl"
    with zipfile.ZipFile(folder / name, "w") as wheel:
        for member, data in files.items():
            entry = zipfile.ZipInfo(member)  # Its fixed date keeps the bytes the same in every build.
            entry.external_attr = (0o100755 if member.startswith("mateq/bin/") else 0o100644) << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return name


def digest(data: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")


def output(*command: str) -> str:
    """Returns what a command prints in the checkout, or nothing if it fails."""
    try:
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def build_wheel(wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None) -> str:
    if shutil.which("go") is None:
        raise SystemExit("mateq: building from source needs Go on the PATH; without Go, install a wheel")
    system, processor = output("go", "env", "GOHOSTOS", "GOHOSTARCH").split()
    described = output("git", "describe", "--tags", "--always", "--dirty") or "devel"
    with tempfile.TemporaryDirectory() as contents:
        subprocess.run(["go", "build", "-ldflags", f"-s -w -X main.version={described}",
                        "-o", contents, "./cmd/mateq"],
                       cwd=ROOT, env={**os.environ, "CGO_ENABLED": "0", "GOOS": system, "GOARCH": processor},
                       check=True)
        tags = TAGS.get(f"{system}-{processor}", ["any"])
        return write_wheel(Path(wheel_directory), described, tags, Path(contents))


class UnsupportedOperation(Exception):
    """PEP 517's way to decline."""


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    raise UnsupportedOperation("the source of mateq is its git repository; build a wheel from that")


def main(described: str, *archives: str) -> None:
    for archive in map(Path, archives):
        platform = next(platform for platform in TAGS if f"-{platform}." in archive.name)
        with tempfile.TemporaryDirectory() as folder:
            shutil.unpack_archive(archive, folder)
            print(write_wheel(archive.parent, described, TAGS[platform], next(Path(folder).iterdir())))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
