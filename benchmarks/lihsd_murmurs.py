"""The murmurs that `lihsd` reports with no expert: python -m benchmarks.lihsd_murmurs DATA [--jobs N]

Training and dev recordings are counted apart, since the proposal's rules were chosen on the former. Results go through
the same disk cache as those of `benchmarks.accuracy`.
"""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks.accuracy import Run, analyse_all
from benchmarks.murmurs import group_of
from training.corpus import index_of

RUN = Run("lihsd", "robust")
LOCATIONS = ("systole", "diastole", "both", "none", None)


def groups_of(data: Path) -> dict[str, list[Path]]:
    """Return both dev sets, the known murmurs of cinc-train and the manikin's, grouped by what they should hold."""
    groups = defaultdict(list)
    for name, row in index_of(data / "circor-dev").items():
        groups[group_of(row)].append(data / "circor-dev" / f"{name}.wav")
    for folder in ("cinc-dev", "cinc-train"):
        for name, row in index_of(data / folder).items():
            if folder == "cinc-dev" or row["murmur"] == "strong" or row["diagnosis"] in ("AS", "MR"):
                groups[f"{folder}, {group_of(row)}"].append(data / folder / f"{name}.flac")
    for path in sorted((data / "manikin-murmurs").glob("*.wav")):
        groups[f"manikin, {path.stem.rpartition('-')[0]}"].append(path)
    return groups


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--jobs", type=int, help="default: all cores")
    args = parser.parse_args()
    print("| Recordings | Count | Systolic | Diastolic | Both | None | Unknown |\n" + "| --- " * 7 + "|")
    for group, paths in sorted(groups_of(args.data).items()):
        found = analyse_all([RUN], paths, args.jobs)[RUN].values()
        counts = Counter(one.measures.murmur_location for one in found)
        print(f"| {group} | {len(paths)} | {' | '.join(str(counts[place]) for place in LOCATIONS)} |", flush=True)


if __name__ == "__main__":
    main()
