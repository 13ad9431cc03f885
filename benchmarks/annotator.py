"""Edits that a simulated annotator needs to make the proposals agree with the reference.

    python -m benchmarks.annotator DATA

The annotator mends the first error until none is left. One edit places a missed sound, relabels a swapped one, moves
a misplaced one or rejects a false one. Only these edits are handed to the decoder; nothing is accepted on the way.
"""

import argparse
from pathlib import Path

from phonomark_algorithms._metrics import Outcome
from phonomark_algorithms._types import Decisions, Event, Segmentation
from training.reference import PARTS, Reference, references

MOVE_REACH_S = 0.15
"""A false sound this near a missed one of the same name is dragged there, which is one edit."""


def count_edits(reference: Reference, segmentation: Segmentation, *, decode_again: bool) -> int:
    marks: list[Event] = []
    rejected_s: list[float] = []
    events, edits = segmentation.events, 0
    while errors := [outcome for outcome in reference.compare(events).outcomes if outcome.kind != "hit"]:
        placed, removed = first_edit(errors)
        edits += 1
        if edits > 4 * len(reference.sounds) + len(segmentation.events):
            raise RuntimeError(f"{reference.path.name}: the edits do not converge")
        marks += [placed] if placed else []
        rejected_s += [removed.peak_s] if removed and errors[0].kind != "swapped" else []
        if decode_again:
            events = segmentation.corrected(Decisions(tuple(marks), tuple(rejected_s)))
        else:
            events = (*(event for event in events if event is not removed), *([placed] if placed else []))
    return edits


def first_edit(errors: list[Outcome]) -> tuple[Event | None, Event | None]:
    """Return the mark that mending the first error makes, and the proposal that it does away with."""
    first = errors[0]
    for other in errors[1:2]:
        if {first.kind, other.kind} == {"miss", "false"} and other.time_s - first.time_s <= MOVE_REACH_S:
            gold, found = first.gold or other.gold, first.found or other.found
            if gold.label == found.label:
                return gold, found
    return first.gold, first.found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, help="the folder that holds circor-dev")
    parser.add_argument("--part", choices=PARTS, default="dev")
    args = parser.parse_args()
    pairs = [(reference, reference.segment()) for reference in references(args.data, args.part)]
    sounds = sum(len(reference.sounds) for reference, _ in pairs)
    print(f"{len(pairs)} recordings, {sounds} sounds. Edits per 100 sounds (marking by hand is 100):")
    for title, decode_again in (("without decoding again", False), ("with decoding again", True)):
        edits = sum(count_edits(*pair, decode_again=decode_again) for pair in pairs)
        print(f"  {title}: {100 * edits / sounds:.2f}")


if __name__ == "__main__":
    main()
