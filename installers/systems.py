"""What differs between the systems: the executables, and how the program is wrapped for download.

The Linux branch has been run, and that of Windows under Wine. That of macOS is written from its tools' documentation.
"""

import os
import platform
import shutil
import subprocess
import sys
import tarfile
import time
from pathlib import Path

from installers.project import HERE, ROOT, project

ICON = ROOT / "resources" / "phonomark_resources" / "icon.svg"
_HDIUTIL_WAITS_S = (0, 5, 15, 30, 60)


class BuildError(Exception):
    """The build cannot go on, for a reason that the message gives."""


class System:
    """One system's form of the program."""

    folder = "phonomark"
    """What PyInstaller makes in the output folder."""
    executables = (("phonomark", True),)
    """The name of each, and whether it has a console."""
    info_plist: dict | None = None
    """For macOS, what the app says about itself."""

    def program(self, out: Path) -> Path:
        """Return the executable that takes a command line."""
        return out / self.folder / "phonomark"

    def check_replaceable(self, out: Path) -> None:
        """Refuse to build where PyInstaller would delete a folder that is not an earlier build."""
        folder = out / "phonomark"
        if folder.exists() and any(folder.iterdir()) and not (folder / "_internal").is_dir():
            raise BuildError(f"{folder} exists and is not an earlier build; choose another --out")

    def check_packager(self) -> None:
        """Refuse to begin if the tool that makes the download is missing."""

    def finish(self, out: Path) -> None:
        """Put the licences, and whatever else users look for, beside the executable."""
        shutil.move(out / self.folder / "_internal" / "licences", out / self.folder)

    def package(self, out: Path, work: Path) -> list[Path]:
        """Wrap the program into its downloads in `out`, and return those."""
        raise NotImplementedError


class Linux(System):
    """An archive with a desktop entry."""

    def finish(self, out: Path) -> None:
        super().finish(out)
        shutil.copytree(HERE / "linux", out / self.folder, dirs_exist_ok=True)
        shutil.copyfile(ICON, out / self.folder / "phonomark.svg")
        (out / self.folder / "add-to-menu.sh").chmod(0o755)
        for library in list((out / self.folder / "_internal").rglob("*.so*")):
            if not library.is_symlink():
                _strip_symbols(library)

    def package(self, out: Path, work: Path) -> list[Path]:
        archive = out / f"{_download_stem('linux')}.tar.gz"
        with tarfile.open(archive, "w:gz", compresslevel=6) as tar:
            tar.add(out / self.folder, self.folder, filter=_without_owner)
        return [archive]


class Windows(System):
    """A zip and an NSIS installer. An executable there either always opens a console or can never print."""

    executables = (("phonomark", True), ("phonomark-window", False))

    def program(self, out: Path) -> Path:
        return out / self.folder / "phonomark.exe"

    def check_packager(self) -> None:
        _nsis()

    def finish(self, out: Path) -> None:
        """Under Wine, NumPy needs Microsoft's C library beside the executable. Windows 10 ignores it for its own."""
        super().finish(out)
        if (library := Path(sys.base_prefix, "ucrtbase.dll")).exists():
            shutil.copy(library, out / self.folder)

    def package(self, out: Path, work: Path) -> list[Path]:
        stem = f"phonomark-{project()['version']}-windows-amd64"
        installer = out / f"{stem}-setup.exe"
        values = [f"-DVERSION={project()['version']}", f"-DPROGRAM={out / self.folder}", f"-DOUT={installer}"]
        subprocess.run([_nsis(), "-V2", *values, HERE / "windows.nsi"], check=True)
        return [Path(shutil.make_archive(str(out / stem), "zip", out, self.folder)), installer]


class MacOS(System):
    """An app in a disk image. Its one executable prints to a terminal too."""

    folder = "Phonomark.app"
    executables = (("phonomark", False),)

    def __init__(self) -> None:
        self.info_plist = {
            "CFBundleDisplayName": "Phonomark",
            "CFBundleShortVersionString": project()["version"],
            "CFBundleVersion": project()["version"],
            "LSApplicationCategoryType": "public.app-category.medical",
            "NSHighResolutionCapable": True,
            # Without this, macOS ends the program when it opens an input.
            "NSMicrophoneUsageDescription": "Phonomark records heart sounds from a digital stethoscope or microphone.",
        }

    def program(self, out: Path) -> Path:
        return out / self.folder / "Contents" / "MacOS" / "phonomark"

    def finish(self, out: Path) -> None:
        """Remove the folder that the app was made from. The app itself is sealed, and must not be changed."""
        shutil.rmtree(out / "phonomark")

    def package(self, out: Path, work: Path) -> list[Path]:
        shown, image = work / "image", out / f"{_download_stem('macos')}.dmg"
        shutil.copytree(out / self.folder, shown / self.folder, symlinks=True)
        shutil.copytree(out / self.folder / "Contents" / "Resources" / "licences", shown / "Licences")
        (shown / "Applications").symlink_to("/Applications")
        options = ["-volname", "Phonomark", "-srcfolder", shown, "-format", "UDZO", "-ov"]
        # It fails with "Resource busy" while the system is still scanning the new files.
        for wait_s in _HDIUTIL_WAITS_S:
            time.sleep(wait_s)
            if subprocess.run(["hdiutil", "create", *options, image]).returncode == 0:
                return [image]
        raise BuildError(f"hdiutil failed {len(_HDIUTIL_WAITS_S)} times")


def for_platform(name: str) -> System:
    """Return the system for a value of `sys.platform`."""
    return {"win32": Windows, "darwin": MacOS}.get(name, Linux)()


def write_icon(path: Path) -> Path:
    """Draw the icon as a PNG, from which PyInstaller makes the .ico or .icns."""
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    image = QImage(1024, 1024, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ICON)).render(painter)
    image.save(str(path))
    return path


def _nsis() -> str:
    """Find the compiler of NSIS: on the path, or where it is installed on Windows."""
    for place in (None, Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")):
        if compiler := shutil.which("makensis", path=place):
            return compiler
    raise BuildError("the installer needs NSIS 3: winget install NSIS.NSIS, or apt install nsis")


def _strip_symbols(library: Path) -> None:
    """Remove a library's debugging symbols, unless that would move what gets loaded.

    `strip` corrupts some of the libraries that were patched for a wheel, OpenBLAS among them.
    """

    def layout(path: Path) -> list[bytes]:
        headers = subprocess.run(["readelf", "--segments", "--wide", path], capture_output=True).stdout
        return [line for line in headers.splitlines() if b" LOAD " in line]

    stripped = library.with_name(f"{library.name}.stripped")
    done = subprocess.run(["strip", "--strip-unneeded", "-o", stripped, library], capture_output=True)
    if done.returncode == 0 and layout(stripped) == layout(library):
        stripped.replace(library)
    stripped.unlink(missing_ok=True)


def _without_owner(entry: tarfile.TarInfo) -> tarfile.TarInfo:
    entry.uid = entry.gid = 0
    entry.uname = entry.gname = ""
    return entry


def _download_stem(system: str) -> str:
    return f"phonomark-{project()['version']}-{system}-{platform.machine().lower()}"
