import sys

import pytest

import environment


@pytest.fixture
def computer(monkeypatch, tmp_path):
    """Emulates a system with these Pythons, and returns the commands that installing would run there."""

    def installing(platform, running, others):
        commands = []
        monkeypatch.setattr(
            environment, "sys", type("sys", (), {**vars(sys), "platform": platform, "version_info": running})
        )
        monkeypatch.setattr(environment, "ENVIRONMENT", tmp_path)
        monkeypatch.setattr(environment, "version_of", lambda command: others.get(" ".join(command)))
        monkeypatch.setattr(environment, "install_system_packages", lambda _: None)
        monkeypatch.setattr(environment, "run", lambda *command: commands.append(" ".join(map(str, command))))
        environment.install("app", ())
        return commands

    return installing


@pytest.mark.parametrize(
    ("platform", "running", "others", "chosen"),
    [
        ("win32", (3, 14), {"py -3.12": (3, 12)}, "py -3.12"),
        ("darwin", (3, 9), {"python3.11": (3, 11), "python3.13": (3, 13)}, "python3.13"),
        ("darwin", (3, 14), {"python3.13": (3, 13), str(environment.PYTHON): (3, 14)}, "python3.13"),
        ("linux", (3, 14), {}, sys.executable),
    ],
)
def test_a_python_with_wheels_is_found_and_wheels_are_preferred(computer, platform, running, others, chosen):
    make, install = computer(platform, running, others)
    assert make.startswith(f"{chosen} -m venv") and "--prefer-binary" in install


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_without_one_it_says_which_to_install(computer, platform):
    with pytest.raises(SystemExit, match=r"this is 3\.14\. Install Python 3\.13"):
        computer(platform, (3, 14), {})


def test_windows_on_arm_gets_the_python_that_has_wheels(computer, monkeypatch):
    monkeypatch.setattr(environment.sysconfig, "get_platform", lambda: "win-arm64")
    with pytest.raises(SystemExit, match=r"PyMaxflow.*Windows installer \(64-bit\)"):
        computer("win32", (3, 12), {})
    assert computer("win32", (3, 12), {"py -V:3.13": (3, 13)})[0].startswith("py -V:3.13 -m venv")


def test_a_python_is_asked_for_its_version_and_its_platform(monkeypatch):
    assert environment.version_of([sys.executable]) == sys.version_info[:2]
    monkeypatch.setattr(environment, "WITHOUT_WHEELS", environment.sysconfig.get_platform())
    assert environment.version_of([sys.executable]) is None
