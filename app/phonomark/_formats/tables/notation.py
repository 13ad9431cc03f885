"""How numbers are written. A comma or dot may be a decimal sign or set off thousands; a whole column tells which."""

import re
import unicodedata
from collections.abc import Collection, Iterable

from phonomark._formats.disk.text import ContentError

BLANK_CELLS = ("", "-", "–", "—", "na", "n/a", "#n/a", "nan", "none", "null")
_CLOCK = re.compile(r"(?:\d{4}-\d\d-\d\d[T ])?(?:(\d{1,2}):)?(\d{1,3}):([0-5]\d(?:\.\d*)?)Z?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,.' ’])\d{3}(\1\d{3})*(?P<fraction>(?!\1)[.,]\d+)?")
_COMMA_NUMBER = r"[-+−]?(?:\d{1,3}(?:[.,]\d{3})+|\d+)(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
_ODD_SHARE = 0.01
"""This share of a file's lines may be garbled, and so proves nothing."""


def parse_number(cell: str, *, whole: bool = False) -> float | None:
    """Read a number or a clock time. Only where `whole` numbers are expected does `1,234` mean over a thousand."""
    text = _plain(cell)
    if (grouped := _GROUPED.fullmatch(text)) and (whole or _is_plainly_grouped(grouped)):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", ".")) if "_" not in text else None
    except ValueError:
        clock = _CLOCK.fullmatch(text.replace(",", "."))
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3]) if clock else None


def thousands_sign(cells: Iterable[str], signs: Collection[str]) -> str:
    """Return which of the `signs` sets off thousands in a column, or an empty string if none does.

    It always has three digits after it. That fits decimals too, but those would pass through `0,5` or lie beside `2`.
    """
    possible, proven = set(signs), set()
    decimals: dict[str, list[float]] = {sign: [] for sign in signs}
    others: list[float] = []
    for text in map(_plain, cells):
        if (value := parse_number(text)) is None:
            continue
        grouped = _GROUPED.fullmatch(text)
        if grouped and _is_plainly_grouped(grouped):
            proven.add(grouped[1])
        elif grouped:
            decimals.get(grouped[1], []).append(value)
        else:
            others.append(value)
            possible -= {sign for sign in possible if sign in text or abs(value) >= 1000}
        if not possible:
            return ""
    for sign in sorted(sign for sign in possible if decimals[sign]):
        low, high = min(decimals[sign]), max(decimals[sign])
        outside = sum(abs(value) >= 100 and not low - 1 <= value <= high + 1 for value in others)
        # One odd sample, such as a marker, proves nothing.
        if sign in proven or outside > 2 or (low * high < 0 and any(others)):
            return sign
    return ""


def splits_numbers(sign: str, sample: list[str], text: str) -> bool:
    """Tell whether a comma or a space stands inside each line's one number, and not between two columns.

    Whole numbers have no leading zeros, end in 0 now and then, and come in equal count on every line.
    """
    number = _COMMA_NUMBER if sign == "," else r"[-+−]?\d{1,3}(?: \d{3})*(?:[.,]\d+)?"
    rows = [line.strip() for line in sample if re.fullmatch(rf" *{number} *", line)]
    if len(rows) < (1 - 5 * _ODD_SHARE) * len(sample):
        return False
    counts = [row.count(sign) for row in rows]
    if len(rows) - max(map(counts.count, set(counts))) > 5 * _ODD_SHARE * len(rows):
        return True
    starts = r"^ *[-+−]?(?:0|[1-9][\d.]*)"
    padded = len(re.findall(rf"{starts}(?:{sign}\d{{3}})*?{sign}0\d|^ *[-−]0,", text, re.MULTILINE))
    if padded > 2 or sign != "," or max(counts) > 1 or any("." in row for row in rows):
        return padded > 2 and (sign != "," or max(counts) == 1 or all(map(_GROUPED.fullmatch, map(_plain, rows))))
    endings = set(re.findall(rf"{starts},(\d+) *$", text, re.MULTILINE))
    is_trimmed = len(endings) > 50 and sum(ending.endswith("0") for ending in endings) < _ODD_SHARE * len(endings)
    return is_trimmed or (len(endings) > 5 and all(len(ending) == 1 for ending in endings))


def check_commas(sample: list[str], text: str) -> None:
    """Refuse rows such as `0,0005,2,495`, in which commas stand both between the numbers and inside them."""
    rows = [row for line in sample if len(row := line.strip().split(",")) > 2 and "." not in line and '"' not in line]
    if 2 * len(rows) > len(sample) and not re.match(r"0\d", rows[0][0]):
        padded = re.findall(r"^[-+\d,]*,(?:0\d+|-0,)", text[: 2**20], re.MULTILINE)
        if len(padded) > 2:
            raise ContentError("its commas may be decimal signs or split columns; write numbers with a dot, as in 1.25")


def _plain(cell: str) -> str:
    return cell if cell.isascii() else unicodedata.normalize("NFKC", cell).replace("−", "-")


def _is_plainly_grouped(grouped: re.Match[str]) -> bool:
    return bool(grouped["fraction"] or grouped[2] or grouped[1] not in ".,")
