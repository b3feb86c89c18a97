"""Check that every dependency resolves as a wheel for Windows and both kinds of Mac. Run it before a release."""

import os
import subprocess
import sys
from itertools import product

from environment import NEWEST_WITH_WHEELS, OLDEST, ROOT

PLATFORMS = ("x86_64-pc-windows-msvc", "aarch64-apple-darwin", "x86_64-apple-darwin")
OLDEST_MACOS = "13.0"


def main() -> None:
    failures = 0
    for platform, minor in product(PLATFORMS, range(OLDEST[1], NEWEST_WITH_WHEELS[1] + 1)):
        command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "pyproject.toml", "--extra", "app"]
        command += ["--only-binary", ":all:", "--python-platform", platform, "--python-version", f"3.{minor}"]
        environment = {**os.environ, "MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
        status = subprocess.run(command, cwd=ROOT, env=environment, stdout=subprocess.DEVNULL, check=False).returncode
        print(f"{platform}, Python 3.{minor}: {'NO WHEELS' if status else 'resolves'}", flush=True)
        failures += bool(status)
    sys.exit(failures)


if __name__ == "__main__":
    main()
