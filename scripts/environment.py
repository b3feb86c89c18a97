"""Installs the project into .venv, and on Debian or Ubuntu the system libraries that Qt needs."""

from __future__ import annotations  # the Python that comes with macOS must get as far as our advice

import hashlib
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

QT_LIBRARIES = (
    *("libgl1", "libegl1", "libgl1-mesa-dri", "libglx-mesa0", "libfontconfig1", "libdbus-1-3"),
    *("libxkbcommon-x11-0", "libxcb-cursor0", "libxcb-icccm4", "libxcb-image0", "libxcb-keysyms1"),
    *("libxcb-randr0", "libxcb-render-util0", "libxcb-shape0", "libxcb-xinerama0", "fonts-dejavu-core"),
)
OLDEST = (3, 11)
NEWEST_WITH_WHEELS = (3, 13)  # on Windows and macOS, where PyMaxflow would otherwise need a C++ compiler
WITHOUT_WHEELS = "win-arm64"
VIRTUAL_DISPLAY = ("xvfb", "xauth")
# For test workers that have a core each. Linux's allocator keeps large arrays' memory, which is slow to get anew.
SIDE_BY_SIDE = {
    "LP_NUM_THREADS": "0",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**30),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}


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


def version_of(command: list[str]) -> tuple[int, ...] | None:
    """Return a Python's version; None if there is no such Python, or it is one for Windows on ARM."""
    script = "import sys, sysconfig; print(sysconfig.get_platform(), *sys.version_info[:2])"
    try:
        platform, *version = subprocess.check_output(
            [*command, "-c", script], text=True, stderr=subprocess.DEVNULL
        ).split()
        return None if platform == WITHOUT_WHEELS else tuple(map(int, version))
    except (OSError, ValueError, subprocess.CalledProcessError):
        return None


def suits(version: tuple[int, ...] | None) -> bool:
    return version is not None and version >= OLDEST and (version <= NEWEST_WITH_WHEELS or sys.platform == "linux")


def suitable_python() -> list[str]:
    """The command for this Python, or for another on this computer if this one will not do."""
    is_for_arm = sysconfig.get_platform() == WITHOUT_WHEELS
    if suits(tuple(sys.version_info[:2])) and not is_for_arm:
        return [sys.executable]
    for minor in range(NEWEST_WITH_WHEELS[1], OLDEST[1] - 1, -1):
        for command in (["py", f"-3.{minor}"], ["py", f"-V:3.{minor}"], [f"python3.{minor}"]):
            if suits(version_of(command)):
                return command
    oldest, newest, this = ("{}.{}".format(*version) for version in (OLDEST, NEWEST_WITH_WHEELS, sys.version_info))
    if is_for_arm:
        sys.exit(
            "PyMaxflow, which napari-mtem needs, is not made for Python on ARM. Install Python "
            f"{newest} from python.org as 'Windows installer (64-bit)', which Windows 11 runs on ARM too, and run this "
            "command again. Nothing was downloaded."
        )
    sys.exit(
        f"napari-mtem needs Python {oldest} to {newest}; this is {this}. Install Python {newest} from python.org, "
        "and run this command again. Nothing was downloaded."
    )


def install(extra: str, system_packages: tuple[str, ...]) -> None:
    """Does nothing if this pyproject.toml has been installed here before."""
    python = None if suits(version_of([str(PYTHON)])) else suitable_python()
    install_system_packages(system_packages)
    stamp = ENVIRONMENT / f"installed-{extra}"
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if not python and stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing napari-mtem into {ENVIRONMENT}. This takes a few minutes, once.", flush=True)
    if python:
        if (shutil.which(python[0]) or "").startswith("/usr/bin/"):  # Debian leaves venv out of its Python
            install_system_packages(("python3-venv",))
        run(*python, "-m", "venv", "--clear", ENVIRONMENT)
    # On an older Mac the newest release of a library may come only as source.
    run(PYTHON, "-m", "pip", "install", "--quiet", "--prefer-binary", "--editable", f".[{extra}]")
    stamp.write_text(digest)
