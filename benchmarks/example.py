"""How well one marked beat gives all others: python -m benchmarks.example DATA"""

import argparse
import timeit
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import soundfile

from phonomark_algorithms import Event, segment_by_example, simulate
from phonomark_algorithms._scoring import Score, confidence_intervals
from training.corpus import people_in
from training.reference import PARTS, Reference, references

_LONGEST_CYCLE_S = 2.2


def middle_cycle(sounds: Sequence[Event]) -> Sequence[Event] | None:
    """Return the S1, S2 and next S1 of the middle one among the labelled cycles."""
    ordered = sorted(sounds, key=lambda sound: sound.peak_s)
    threes = (ordered[at : at + 3] for at in range(len(ordered) - 2))
    cycles = [
        three
        for three in threes
        if [sound.label for sound in three] == ["S1", "S2", "S1"]
        and three[2].peak_s - three[0].peak_s < _LONGEST_CYCLE_S
    ]
    return cycles[len(cycles) // 2] if cycles else None


def print_scores(title: str, recordings: list[Reference], unaided: bool) -> None:
    by_person, doubts, count = defaultdict(list), 0, 0
    for reference in recordings:
        if example := middle_cycle(reference.sounds):
            result = segment_by_example(*soundfile.read(reference.path), example, unaided=unaided)
            by_person[people_in(reference.path.parent)[reference.path.stem]].append(reference.compare(result.events))
            doubts, count = doubts + len(result.own_doubts), count + 1
    people = [Score.pooled(each) for each in by_person.values()]
    pooled, (low, high) = Score.pooled(people), confidence_intervals(people)["f1"]
    print(f"{title}, {'unaided' if unaided else 'aided'}, {count} recordings: ", end="")
    print(f"peak F1 {pooled.f1:.1f} ({low:.1f} to {high:.1f}), {doubts / count:.1f} doubts each", flush=True)


def print_speed() -> None:
    for minutes in (1, 10):
        heart = simulate(duration_s=60 * minutes)
        for unaided in (True, False):
            arguments = heart.samples, heart.rate_hz, heart.events[2:5]
            times = timeit.repeat(lambda a=arguments, u=unaided: segment_by_example(*a, unaided=u), number=1, repeat=3)
            print(f"{minutes} min of synthetic sound, {'unaided' if unaided else 'aided'}: {min(times):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that training.prepare makes")
    parser.add_argument("--part", choices=(*PARTS, "speed"), default="dev")
    args = parser.parse_args()
    if args.part == "speed":
        print_speed()
        return
    for corpus in ("circor", "cinc"):
        for unaided in (False, True):
            print_scores(f"{corpus} {args.part}", references(args.data, args.part, corpus), unaided)


if __name__ == "__main__":
    main()
