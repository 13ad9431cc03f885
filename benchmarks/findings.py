"""How often the suggested shape and pitch of a murmur are those that CirCor's experts gave.

    python -m benchmarks.findings DATA/circor-dev

CirCor has no murmur marks. In their place, each labelled systole is marked over the part that the experts' timing
names. The suggested timing therefore cannot be judged here.
"""

import argparse
import csv
from collections import Counter
from pathlib import Path

from phonomark import Mark, read_marks, read_recording
from phonomark._model.marking.reshaping import span
from phonomark._model.raters.kappa import Answer, kappa
from phonomark._model.review.suggestions import suggest_findings
from phonomark_algorithms import Track
from phonomark_algorithms._display import in_form
from phonomark_algorithms._intervals.measures import phase_spans

MARKED_SHARES = {
    "Holosystolic": (0.0, 1.0),
    "Early-systolic": (0.0, 0.75),
    "Mid-systolic": (0.1, 0.9),
    "Late-systolic": (0.25, 1.0),
}
JUDGED = ("systolic_shape", "systolic_pitch")


def with_murmurs(sounds: list[Mark], timing: str) -> list[Mark]:
    """Return the sounds, and a murmur in each systole."""
    first, last = MARKED_SHARES[timing]
    systoles = phase_spans(sounds, "systole").tolist()
    return [*sounds, *(span("murmur", a_s + first * (b_s - a_s), a_s + last * (b_s - a_s)) for a_s, b_s in systoles)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="CirCor recordings with their labels and index.csv")
    folder = parser.parse_args().folder
    with (folder / "index.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["murmur"] == "present" and row["systolic_timing"]]
    verdicts: dict[str, Counter[tuple[Answer, ...]]] = {name: Counter() for name in JUDGED}
    for row in rows:
        stem = folder / row["recording"]
        recording = read_recording(next(p for suffix in (".wav", ".flac") if (p := stem.with_suffix(suffix)).exists()))
        sounds = list(read_marks(stem.with_suffix(".tsv"), recording))
        clear = in_form(Track(recording.samples, recording.rate_hz), "clear")
        suggested = suggest_findings(clear, with_murmurs(sounds, row["systolic_timing"]))
        for name in JUDGED:
            verdicts[name][row[name], suggested.get(name)] += 1
    print(f"{len(rows)} recordings of {len({row['person'] for row in rows})} people")
    for name in JUDGED:
        found, commonest = verdicts[name], max(Counter(row[name] for row in rows).values())
        agreed = sum(count for (one, other), count in found.items() if one == other)
        print(
            f"{name}: {agreed / found.total():.0%} the same, kappa {kappa([found]):.2f}; "
            f"always the commonest answer: {commonest / found.total():.0%}"
        )


if __name__ == "__main__":
    main()
