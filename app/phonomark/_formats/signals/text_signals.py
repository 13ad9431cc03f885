"""Signals in text columns, with the rate and the names that the header gives."""

import json
import re
from pathlib import Path

from phonomark._formats.channels.arrays import in_memory
from phonomark._formats.channels.signal_names import names_ecg, names_rate, names_sound
from phonomark._formats.disk.text import ContentError, read_text
from phonomark._formats.signals.stored import FEWEST_SAMPLES, SignalFile, StoredSignal, signals_among
from phonomark._formats.tables.number_table import NumberTable, read_number_table

_LIMIT_MB = 256
_NUMBER = r"(?P<number>\d{1,9}(?:[.,' ]\d+)*(?:e[-+]?\d\d?)?)"
_BETWEEN = r"""[\s"':=,;|]*"""
_RATE_LINE = re.compile(
    r"(?<![a-z])((?P<plain>sampl(e|ing)[ _-]?(rate|freq(uency)?)|abtastrate|samples per second)|fs|sr|rate)"
    rf"[ _]?[(\[]?(?P<before>k?hz)?[)\]]?{_BETWEEN}{_NUMBER}{_BETWEEN}(?P<after>k?(hz|sps|s/s))?",
    re.IGNORECASE,
)
_INTERVAL_LINES = (
    re.compile(
        rf"(interval|delta_x|\bdt|sampl(e|ing)[ _]?period) ?[(\[]?(?P<before>[mµu]?s)?[)\]]?{_BETWEEN}{_NUMBER}"
        r" ?(?P<after>[mµu]?s)?",
        re.IGNORECASE,
    ),
    re.compile(rf"(?P<before>){_NUMBER} ?(?P<after>[mµu]?s)(ec)?/sample", re.IGNORECASE),
)
_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}


def read(path: Path) -> SignalFile:
    """Return the columns that are signals."""
    table = read_number_table(read_text(path, _LIMIT_MB))
    if not table:
        raise ContentError("this text holds no column of samples; write one sample on each line")
    _check_audacity(table)
    return signals_in(table)


def signals_in(table: NumberTable) -> SignalFile:
    """Name a table's columns, and tell its signals from its times, counters and states."""
    rate_hz, names = stated_rate_hz(table), _column_names(table)
    # AcqKnowledge's first row holds the number of samples in each channel.
    counts = {float(column[0]) for column in table.columns[-2:]}
    first = int(bool(_biopac(table)) and any(count >= FEWEST_SAMPLES and count % 1 == 0 for count in counts))
    vectors = [
        StoredSignal("time (s)" if at in table.clock_columns else name, in_memory(column[first:]), rate_hz)
        for at, (name, column) in enumerate(zip(names, table.columns, strict=True))
        if not names_rate(name)
    ]
    return SignalFile(signals_among(vectors), table.warnings)


def stated_rate_hz(table: NumberTable) -> float | None:
    """Return the rate that the header or a column of rates gives; None if there is none, or more than one."""
    columns = () if table.text_columns else zip(table.headings, table.columns, strict=True)
    rates = {float(column[0]) for name, column in columns if names_rate(name) and (column == column[0]).all()}
    for line in table.header:
        for found in filter(_gives_sound_rate, _RATE_LINE.finditer(line)):
            is_kilo = "k" in f"{found['before']}{found['after']}".lower()
            rates.add(_number(found["number"], may_be_grouped=not is_kilo) * (1000 if is_kilo else 1))
        for found in filter(None, (pattern.search(line) for pattern in _INTERVAL_LINES)):
            # Only LabVIEW's Delta_X is known to be in seconds without saying so.
            unit = (found["before"] or found["after"] or ("s" if "delta_x" in line.lower() else "")).lower()
            if unit in _UNITS_S and (interval := _number(found["number"], may_be_grouped=False)):
                rates.add(1 / (interval * _UNITS_S[unit]))
    rates = {round(rate, 6) for rate in rates if 1e-3 < rate < 1e9}
    return rates.pop() if len(rates) == 1 else None


def _gives_sound_rate(found: re.Match[str]) -> bool:
    """Tell the sound's sample rate from the ECG's, and from a baud rate, a heart rate or a full scale."""
    before = re.split(r"[#%,;|]", found.string[: found.start()])[-1].strip(' \t"/_')
    if found["plain"]:
        return not names_ecg(before)
    if found["before"] or found["after"]:
        return not before or names_sound(before)
    return found[0].lower().startswith("fs") and not found.string[: found.start()].strip(' \t"#%/')


def _check_audacity(table: NumberTable) -> None:
    """Refuse the forms of Audacity's Sample Data Export that do not hold one plain signal in each column."""
    header = " ".join(table.header)
    if "values on dB scale" in header:
        raise ContentError("its samples are on a dB scale; in Audacity, export them on the linear scale")
    if "2 channels (stereo)" in header and len(table.columns) == 1:
        raise ContentError("its two channels share one column; in Audacity, export them as L-R on the same line")


def _number(text: str, *, may_be_grouped: bool) -> float:
    """Read a header's number. No recording is sampled at 2.000 Hz, so in a rate that means two thousand."""
    if may_be_grouped and (grouped := re.fullmatch(r"(\d\d?)[.,' ](\d{3})([.,]0+)?", text)):
        return float(grouped[1] + grouped[2])
    first = re.match(r"\d+([.,]\d+)?(e[-+]?\d+)?", text, re.IGNORECASE)
    return float(first[0].replace(",", ".")) if first else 0.0


def _column_names(table: NumberTable) -> list[str]:
    """Return a distinct name for each column, from whichever recorder's header names them."""
    count = len(table.columns)
    listed = (names for names in (_opensignals(table), _labchart(table), _biopac(table)) if len(names) == count)
    names = ["".join(filter(str.isprintable, name))[:60] for name in next(listed, table.headings)]
    return [
        name if name and names.count(name) == 1 else f"{name} column {at}".strip() for at, name in enumerate(names, 1)
    ]


def _opensignals(table: NumberTable) -> list[str]:
    """Read the names from BITalino's recorder, which describes the device in JSON."""
    try:
        (device,) = json.loads(next(line for line in table.header if line.startswith("# {"))[2:]).values()
        sensors = dict(zip(device["label"], device["sensor"], strict=True))
        return [f"{name} {sensors[name]}" if name in sensors else str(name) for name in device["column"]]
    except (StopIteration, ValueError, KeyError, TypeError, RecursionError):
        return []


def _labchart(table: NumberTable) -> list[str]:
    titles = next((line.rstrip().split("\t")[1:] for line in table.header if line.startswith("ChannelTitle=")), [])
    return ["time (s)", *titles] if titles and len(titles) == len(table.columns) - 1 else titles


def _biopac(table: NumberTable) -> list[str]:
    """AcqKnowledge lists `2 channels`, and then a line with the name and a line with the unit of each."""
    for at, line in enumerate(table.header):
        if found := re.fullmatch(r"(\d\d?) channels\s*", line):
            titles = [title.strip() for title in table.header[at + 1 :: 2][: int(found[1])]]
            return [*table.headings[: max(len(table.columns) - len(titles), 0)], *titles]
    return []
