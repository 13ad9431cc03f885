"""What the low analysis rates cost in accuracy: each method on circor-dev at its own rate, and at twice that."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from phonomark._services.batch.processes import for_each
from phonomark._services.evaluation.cases import evaluate_case, find_cases
from phonomark._services.study.reader import read_study
from phonomark_algorithms._core.settings import values
from phonomark_algorithms._methods import METHODS
from phonomark_algorithms._scoring import Score


def measure(data: Path, _scratch: Path) -> Iterator[tuple[str, str]]:
    cases, _ = find_cases(read_study(data / "circor-dev"), None)
    for name, method in METHODS.items():
        if rate_hz := values(method.settings()).get("rate_hz"):
            f1 = [_f1(name, rate, cases) for rate in (rate_hz, 2 * rate_hz)]
            yield name, f"peak F1 {f1[0]:.2f} at {rate_hz} Hz, {f1[1]:.2f} at {2 * rate_hz} Hz"


def _f1(method: str, rate_hz: int, cases: list) -> float:
    work = partial(evaluate_case, {method: {"rate_hz": rate_hz}}, "robust")
    return Score.pooled(result.scores[method] for _, result in for_each(work, cases, None) if result).f1
