"""The parts of the build that need no freezing. `installers/check_build.py` tries a real build."""

import os
import shlex
import shutil
import subprocess
import sys
import tarfile
import time
import zipfile
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement

from installers import check_wheels, contents, systems
from installers.licences import write_licences
from installers.project import HERE, project
from phonomark_resources import ROOT


def test_our_packages_go_in_whole_with_their_sources_and_the_manual():
    placed = {Path(folder, Path(file).name).as_posix() for file, folder in contents.own_files()}
    assert {f"phonomark_resources/{file.name}" for file in ROOT.iterdir() if file.is_file()} <= placed
    assert {
        "phonomark_algorithms/_jit/kernels.py",
        "phonomark_resources/manual/README.md",
        "phonomark_resources/manual/docs/pictures/annotate.png",
    } <= placed
    assert not [name for name in placed if name.endswith(".pyc")]
    assert {"phonomark._cli", "phonomark._cli.watch", "phonomark_algorithms._methods.hha"} <= {*contents.own_modules()}
    assert {"statistics", "scipy.cluster", "numpy.polynomial"} <= {*contents.modules_for_users_methods()}


def test_only_what_phonomark_depends_on_is_bundled_and_each_has_a_licence(tmp_path):
    libraries = contents.libraries()
    excluded = set(contents.excluded_modules(set(libraries)))
    assert {"pytest", "hypothesis", "wfdb", "tkinter"} <= excluded
    assert not {"numpy", "llvmlite", "PyEMD", "PIL", "_cffi_backend", "PySide6", "phonomark", "json"} & excluded
    write_licences(tmp_path, [libraries[name] for name in ("numpy", "soundfile", "shiboken6")], [])
    assert "Lesser General Public" in "".join(file.read_text("utf-8") for file in (tmp_path / "soundfile").iterdir())
    assert all(any((tmp_path / name).iterdir()) for name in ("numpy", "shiboken6"))
    assert f"numpy {metadata.version('numpy')}: " in (tmp_path / "README.txt").read_text("utf-8")


@pytest.mark.parametrize(
    ("place", "wanted"),
    [
        ("PySide6/plugins/platforms/qwindows.dll", True),
        ("PySide6/plugins/platforms/qoffscreen.dll", True),
        ("PySide6/plugins/imageformats/qsvg.dll", True),
        ("PySide6/Qt/plugins/platforms/libqcocoa.dylib", True),
        ("PySide6/Qt/plugins/platforms/libqxcb.so", True),
        ("PySide6/Qt/plugins/platformthemes/libqgtk3.so", False),
        ("PySide6/Qt/plugins/platforminputcontexts/libqtvirtualkeyboardplugin.so", False),
        ("PySide6/Qt/translations/qtbase_de.qm", False),
    ],
)
def test_each_system_keeps_the_qt_plugins_that_it_needs(place, wanted):
    assert contents.is_wanted_qt_file(place) == wanted


def test_the_programs_version_is_the_clones_and_not_that_of_an_older_installation(tmp_path):
    place, _, _ = contents.write_own_metadata(tmp_path)
    assert metadata.Distribution.at(tmp_path).version == project()["version"]
    assert project()["version"] in place
    assert not contents.is_wanted_data("phonomark-1.0.0.dist-info/METADATA")
    assert contents.is_wanted_data("numba-0.62.1.dist-info/METADATA")


def test_a_folder_that_is_not_an_earlier_build_is_never_replaced(tmp_path):
    (tmp_path / "phonomark" / "docs").mkdir(parents=True)  # The clone itself, with --out ..
    with pytest.raises(systems.BuildError, match="not an earlier build"):
        systems.for_platform("linux").check_replaceable(tmp_path)
    (tmp_path / "phonomark" / "_internal").mkdir()
    systems.for_platform("linux").check_replaceable(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="runs a shell script")
def test_the_linux_archive_adds_itself_to_the_menu_wherever_it_is_unpacked(tmp_path):
    out, system = tmp_path / "my 100% programs", systems.for_platform("linux")
    (out / "phonomark" / "_internal" / "licences").mkdir(parents=True)
    system.finish(out)
    with tarfile.open(system.package(out, tmp_path)[0]) as archive:
        assert {"phonomark/phonomark.desktop", "phonomark/licences"} <= set(archive.getnames())
    script = out / "phonomark" / "add-to-menu.sh"
    subprocess.run([script], env=os.environ | {"XDG_DATA_HOME": str(tmp_path)}, check=True, capture_output=True)
    lines = (tmp_path / "applications" / "phonomark.desktop").read_text().splitlines()[1:]
    entry = dict(line.split("=", 1) for line in lines)
    assert shlex.split(entry["Exec"].replace("%%", "%")) == [str(system.program(out)), "%F"]
    assert Path(entry["Icon"]).is_file()


@pytest.fixture
def commands(monkeypatch):
    """The commands that would have been run, on a system whose tools are not here."""
    seen = []

    def run(command, **_):
        seen.append([str(word) for word in command])
        return SimpleNamespace(returncode=int(len(seen) < 2))  # The first is busy.

    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    return seen


def test_windows_gets_a_zip_and_an_installer_whose_shortcut_opens_no_console(tmp_path, monkeypatch, commands):
    system = systems.for_platform("win32")
    monkeypatch.setattr(shutil, "which", lambda *_, **__: None)
    with pytest.raises(systems.BuildError, match="NSIS"):
        system.check_packager()
    monkeypatch.setenv("PROGRAMFILES(X86)", str(tmp_path))
    monkeypatch.setattr(shutil, "which", lambda name, path: name if path and tmp_path in path.parents else None)
    (tmp_path / "phonomark").mkdir()
    system.program(tmp_path).touch()
    portable, installer = system.package(tmp_path, tmp_path)
    with zipfile.ZipFile(portable) as archive:
        assert "phonomark/phonomark.exe" in archive.namelist()
    assert {f"-DVERSION={project()['version']}", f"-DOUT={installer}"} <= set(commands[-1])
    (windowed,) = (name for name, has_console in system.executables if not has_console)
    [shortcut] = [line for line in (HERE / "windows.nsi").read_text().splitlines() if "CreateShortcut" in line]
    assert f"{windowed}.exe" in shortcut


@pytest.mark.skipif(sys.platform == "win32", reason="makes a symbolic link")
def test_a_mac_gets_an_app_that_says_why_it_wants_the_microphone(tmp_path, commands):
    system = systems.for_platform("darwin")
    assert "stethoscope" in system.info_plist["NSMicrophoneUsageDescription"]
    (tmp_path / "Phonomark.app" / "Contents" / "Resources" / "licences").mkdir(parents=True)
    [image] = system.package(tmp_path, tmp_path / "work")
    assert len(commands) == 2
    assert (commands[-1][:2], commands[-1][-1]) == (["hdiutil", "create"], str(image))
    assert {path.name for path in (tmp_path / "work" / "image").iterdir()} == {
        "Phonomark.app",
        "Applications",
        "Licences",
    }


@pytest.mark.parametrize(
    ("system", "machine", "name", "version", "allowed"),
    [
        ("darwin", "x86_64", "numba", "0.62.1", True),
        ("darwin", "x86_64", "numba", "0.63.0", False),
        ("darwin", "arm64", "numba", "0.63.0", True),
        ("win32", "AMD64", "numba", "0.63.0", True),
        ("win32", "AMD64", "miniaudio", "1.61", False),
        ("linux", "x86_64", "EMD-signal", "1.6.0", False),
    ],
)
def test_releases_that_are_known_to_fail_on_a_system_are_not_allowed_there(system, machine, name, version, allowed):
    computer = {"sys_platform": system, "platform_machine": machine}
    bounds = [
        each.specifier
        for each in map(Requirement, project()["dependencies"])
        if each.name == name and (not each.marker or each.marker.evaluate(computer))
    ]
    assert bounds
    assert all(version in bound for bound in bounds) == allowed


def test_the_app_asks_for_the_macos_that_its_most_demanding_library_needs():
    tags = ("py3-none-any", "cp311-cp311-macosx_14_0_arm64", "macosx_10_9_x86_64\nTag: macosx_15_0_arm64")
    assert contents.least_macos(SimpleNamespace(read_text=lambda _, tag=tag: f"Tag: {tag}") for tag in tags) == "14.0"


def test_a_release_without_a_wheel_is_named(monkeypatch):
    def resolved(*arguments):
        return {"numpy==2.3.0", "numba==0.62.1" if "--only-binary" in arguments else "numba==0.63.0"}

    monkeypatch.setattr(check_wheels, "_resolved", resolved)
    assert check_wheels.problem_on("x86_64-apple-darwin", "3.11", Path()) == "no wheel for numba==0.63.0"
