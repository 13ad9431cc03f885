"""The murmurs, S3 and S4 that `neural` proposes: python -m benchmarks.murmurs DATA

On circor-train, each recording is judged by the one murmur network that never saw its person.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import soundfile

from phonomark_algorithms._core.types import Segmentation
from phonomark_algorithms._methods.neural.murmurs import judge_murmurs, shipped_murmur_networks
from phonomark_algorithms._methods.segment import segment
from training.corpus import folds_of, index_of
from training.pause_examples import as_segmented, unaltered


def print_cross_validation(folder: Path) -> None:
    """Print the share of recordings with a proposed murmur, and where in systole those of each timing lie."""
    is_proposed, shares = defaultdict(list), defaultdict(list)
    for name, row in index_of(folder).items():
        murmurs, key = [], f"without fold {folds_of(folder)[name]}"
        if beats := unaltered(as_segmented(folder / f"{name}.flac")):
            judged = judge_murmurs(beats.power, beats.systoles, beats.diastoles, {key: shipped_murmur_networks()[key]})
            murmurs = [murmur for murmur in judged if murmur.chance >= murmur.threshold]
        is_proposed[row["murmur"]].append(bool(murmurs))
        if row["systolic_timing"]:
            is_proposed[f"present, grade {row['systolic_grade']}"].append(bool(murmurs))
            shares[row["systolic_timing"]] += [murmur.shares for murmur in murmurs if murmur.phase == "systole"]
    print(f"{folder.name}, cross-validated by person")
    for group, flags in sorted(is_proposed.items()):
        print(f"  {group}: murmur in {share(flags)}")
    for timing, rows in sorted(shares.items()):
        starts, ends = np.reshape(rows, (-1, 2)).T
        print(f"  {timing}: from {np.median(starts):.0%} to {np.median(ends):.0%} of systole at the median; ", end="")
        print(f"three quarters or more of it in {share(ends - starts >= 0.75)}")


def group_of(row: dict[str, str]) -> str:
    """Name the group in which a recording is counted."""
    if "source" not in row:
        return f"circor-dev, {row['murmur']}"
    detail = {"b": f"murmur {row['murmur'] or 'unknown'}", "c": row["diagnosis"]}.get(row["source"], row["class"])
    return f"set {row['source']}, {detail}"


def print_groups(data: Path) -> None:
    """Print what is proposed in the dev sets, and in all of sets b and c, which the murmur networks never saw."""
    results = defaultdict(list)
    for folder, suffix in (("circor-dev", ".wav"), ("cinc-dev", ".flac"), ("cinc-train", ".flac")):
        for name, row in index_of(data / folder).items():
            if folder != "cinc-train" or row["source"] in "bc":
                result = segment(*soundfile.read(data / folder / (name + suffix)))
                results[group_of(row)].append(findings(result))
                if row.get("class") == "normal" or (folder == "circor-dev" and row["murmur"] == "absent"):
                    results["all healthy"].append(findings(result))
    for group, found in sorted(results.items()):
        print(f"{group}:", "; ".join(f"{name} {share(each[name] for each in found)}" for name in found[0]))


def findings(result: Segmentation) -> dict[str, bool]:
    labels = {event.label for event in result.events}
    return {
        "murmur": "murmur" in labels,
        "diastolic": result.measures.murmur_location in ("diastole", "both"),
        "only likely": any(doubt.kind == "likely murmur" for doubt in result.own_doubts) and "murmur" not in labels,
        "S3 or S4": bool(labels & {"S3", "S4"}),
    }


def share(flags: Iterable[bool]) -> str:
    values = list(flags)
    return f"{sum(values)} of {len(values)} ({np.mean(values):.1%})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that training.prepare makes")
    args = parser.parse_args()
    print_cross_validation(args.data / "circor-train")
    print_groups(args.data)
    for path in sorted((args.data / "manikin").glob("heart-*.wav")):
        labels = [event.label for event in segment(*soundfile.read(path)).events]
        print(f"{path.stem}:", ", ".join(f"{labels.count(label)} {label}" for label in ("S1", "S3", "S4", "murmur")))


if __name__ == "__main__":
    main()
