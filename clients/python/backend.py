"""Builds a wheel that holds the program as the script `strataboot`, for the platform that GOOS and GOARCH name.

This is a backend of PEP 517. It has no dependency, so that an installation from the repository needs only Go.
"""

from __future__ import annotations

import base64
import email
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent

# The program is static, so one build serves every C library.
PLATFORMS = {
    "linux/amd64": ["manylinux_2_17_x86_64", "musllinux_1_1_x86_64"],
    "linux/arm64": ["manylinux_2_17_aarch64", "musllinux_1_1_aarch64"],
    "darwin/amd64": ["macosx_12_0_x86_64"],
    "darwin/arm64": ["macosx_12_0_arm64"],
    "windows/amd64": ["win_amd64"],
    "windows/arm64": ["win_arm64"],
}


def build_program() -> tuple[str, bytes]:
    """Returns the platform and the program."""
    if shutil.which("go") is None:
        sys.exit("Building strataboot needs Go, from https://go.dev/dl/. A wheel needs none.")
    if not (ROOT / "cmd" / "coordinator").is_dir():
        sys.exit("Building strataboot needs the whole repository: install from its git URL, with pip 21.3 or later.")
    platform = "/".join(subprocess.check_output(["go", "env", "GOOS", "GOARCH"], cwd=ROOT, text=True).split())
    if platform not in PLATFORMS:
        sys.exit(f"There is no wheel for {platform}.")
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "program")
        flags = ["-trimpath", "-ldflags=-s " + os.environ.get("STRATABOOT_LDFLAGS", ""), "-o", str(target)]
        environment = {**os.environ, "CGO_ENABLED": "0"}
        subprocess.run(["go", "build", *flags, "./cmd/coordinator"], cwd=ROOT, env=environment, check=True)
        return platform, target.read_bytes()


def record_line(path: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{path},sha256={digest},{len(content)}\n"


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    platform, program = build_program()
    metadata = (HERE / "METADATA").read_bytes()
    stem = "strataboot-" + email.message_from_bytes(metadata)["Version"]
    script = f"{stem}.data/scripts/strataboot" + (".exe" if platform.startswith("windows") else "")
    about = "Wheel-Version: 1.0\nGenerator: strataboot\nRoot-Is-Purelib: false\n"
    about += "".join(f"Tag: py3-none-{tag}\n" for tag in PLATFORMS[platform])
    sources = sorted([*HERE.glob("strataboot/*.py"), HERE / "strataboot" / "py.typed"])
    files = {
        **{path.relative_to(HERE).as_posix(): path.read_bytes() for path in sources},
        script: program,
        f"{stem}.dist-info/LICENSE": (ROOT / "LICENSE").read_bytes(),
        f"{stem}.dist-info/METADATA": metadata,
        f"{stem}.dist-info/WHEEL": about.encode(),
    }
    record = f"{stem}.dist-info/RECORD"
    files[record] = ("".join(record_line(*item) for item in files.items()) + record + ",,\n").encode()
    name = f"{stem}-py3-none-{'.'.join(PLATFORMS[platform])}.whl"
    os.makedirs(wheel_directory, exist_ok=True)
    with zipfile.ZipFile(Path(wheel_directory, name), "w") as wheel:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = (0o100755 if path == script else 0o100644) << 16
            wheel.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return name


class UnsupportedOperation(Exception):
    """PEP 517's word for a build that a backend does not offer."""


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    raise UnsupportedOperation("The source is the whole repository, so there is no source distribution.")


if __name__ == "__main__":
    print(build_wheel(sys.argv[1]))
