"""Build a self-contained Phonomark, with PyInstaller, for the system that this runs on.

    python installers/build.py --out DIR

The program is made from this clone and the libraries of this environment. See docs/installing.md.
"""

import argparse
import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from installers import systems
from installers.project import HERE, SOURCE_FOLDERS, project


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where the program is put")
    parser.add_argument("--program-only", action="store_true", help="make no archive, installer or disk image of it")
    parser.add_argument("--pack-for", choices=["win32"], help="only wrap the program that Wine has built in DIR")
    args = parser.parse_args()
    out, system = args.out.resolve(), systems.for_platform(args.pack_for or sys.platform)
    try:
        system.check_replaceable(out)
        if not args.program_only:
            system.check_packager()
        with tempfile.TemporaryDirectory(prefix="phonomark-build-") as work:
            if not args.pack_for:
                _freeze(out, Path(work))
                system.finish(out)
                print(f"Built {system.program(out)} ({_size_mb(out / system.folder)} MB)")
            for download in () if args.program_only else system.package(out, Path(work)):
                print(f"Packed {download} ({_size_mb(download)} MB)")
    except (systems.BuildError, subprocess.CalledProcessError, OSError) as error:
        print(f"build.py: {error}", file=sys.stderr)
        return 1
    return 0


def _freeze(out: Path, work: Path) -> None:
    """Run PyInstaller on this clone's packages, whichever copy of them is installed."""
    paths = [*SOURCE_FOLDERS, HERE.parent]
    if importlib.util.find_spec("PyInstaller") is None:
        print("PyInstaller is not installed here, so it is fetched into a temporary folder.", flush=True)
        wanted = [line for line in project()["optional-dependencies"]["installer"] if line.startswith("pyinstaller")]
        subprocess.run([sys.executable, "-m", "pip", "install", "-q", "--target", work / "tools", *wanted], check=True)
        paths.append(work / "tools")
    folders = ["--distpath", out, "--workpath", work / "build"]
    command = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--log-level", "WARN", *folders]
    settings = {"PYTHONPATH": os.pathsep.join(map(str, paths)), "PYINSTALLER_CONFIG_DIR": str(work / "cache")}
    print("Freezing; this takes a few minutes.", flush=True)
    subprocess.run([*command, HERE / "phonomark.spec"], check=True, cwd=work, env=os.environ | settings)


def _size_mb(path: Path) -> int:
    files = path.rglob("*") if path.is_dir() else [path]
    return round(sum(file.lstat().st_size for file in files) / 1e6)


if __name__ == "__main__":
    sys.exit(main())
