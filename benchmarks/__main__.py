"""Every figure of docs/speed.md: `python -m benchmarks DATA`. Run it on a quiet machine, with a display or xvfb-run."""

import argparse
import importlib
import os
import platform
import tempfile
from pathlib import Path

PARTS = ("decomposition", "opening", "frames", "scaling", "listing", "rates")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds circor-dev")
    parser.add_argument("--part", action="append", choices=PARTS)
    args = parser.parse_args()
    print(f"{_processor()}, {os.cpu_count()} cores, {platform.system()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["PHONOMARK_HOME"] = str(Path(scratch, "home"))
        for part in args.part or PARTS:
            print(f"\n{part.capitalize()}")
            (folder := Path(scratch, part)).mkdir()
            for name, figure in importlib.import_module(f"benchmarks.{part}").measure(args.data, folder):
                print(f"  {name}: {figure}", flush=True)


def _processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    names = [line for line in cpuinfo.read_text().splitlines() if "model name" in line] if cpuinfo.exists() else []
    return names[0].partition(": ")[2] if names else platform.processor()


if __name__ == "__main__":
    main()
