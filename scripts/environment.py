"""Installs the project into .venv, and on Debian or Ubuntu the system libraries that Qt needs."""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

QT_LIBRARIES = (
    *("libgl1", "libegl1", "libgl1-mesa-dri", "libglx-mesa0", "libfontconfig1", "libdbus-1-3"),
    *("libxkbcommon-x11-0", "libxcb-cursor0", "libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1"),
    *("libxcb-randr0", "libxcb-render-util0", "libxcb-shape0", "libxcb-xinerama0", "fonts-dejavu-core"),
)
VIRTUAL_DISPLAY = ("xvfb", "xauth")


def run(*command: str | Path) -> None:
    if status := subprocess.run([str(part) for part in command], cwd=ROOT, check=False).returncode:
        sys.exit(status)


def install_system_packages(packages: tuple[str, ...]) -> None:
    if not shutil.which("apt-get"):
        return

    def is_installed(package: str) -> bool:
        query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
        return subprocess.run(query, capture_output=True, check=False).stdout.startswith(b"installed")

    if missing := [package for package in packages if not is_installed(package)]:
        print("Installing system packages:", *missing, flush=True)
        apt = [*([] if os.geteuid() == 0 else ["sudo"]), "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
        run(*apt, "update", "-qq")
        run(*apt, "install", "-y", "-qq", "--no-install-recommends", *missing)


def install(extra: str) -> None:
    """Does nothing if this pyproject.toml has been installed here before."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before any version check of pip's)
        sys.exit(f"napari-mtem needs Python 3.11 or newer; this is {sys.version.split()[0]}.")
    stamp = ENVIRONMENT / f"installed-{extra}"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing napari-mtem into {ENVIRONMENT}. This takes a few minutes, once.", flush=True)
    if not PYTHON.exists():
        if sys.executable.startswith("/usr/bin/"):  # Debian leaves venv out of its Python
            install_system_packages(("python3-venv",))
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
    run(PYTHON, "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]")
    stamp.write_text(digest)
