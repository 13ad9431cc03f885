"""Waveforms in text, in every notation of numbers: each is read rightly or refused."""

import random

import numpy as np
import pytest

from phonomark._formats.audio import read_recording
from phonomark._formats.signals import SignalAnswer
from phonomark._model.errors import FileError
from tests.formats.samples import assert_alike, thumps

RATE_HZ = 1000
SOUND = thumps(RATE_HZ, 1.5) + np.random.default_rng(0).normal(0, 0.004, 1500)


@pytest.fixture
def read(tmp_path):
    def read(lines, rate_hz=RATE_HZ):
        (tmp_path / "a.csv").write_text("\n".join(lines) + "\n", "utf-8")
        return read_recording(tmp_path / "a.csv", answer=SignalAnswer(rate_hz))

    return read


def written(value, digits, decimal=".", thousands="", trimmed=False):
    text = f"{value:,.{digits}f}"
    text = text.rstrip("0").rstrip(".") if trimmed and digits else text
    return text.translate({ord(","): thousands, ord("."): decimal})


@pytest.mark.parametrize("header", [[], ["PCG"]])
@pytest.mark.parametrize("trimmed", [False, True])
def test_volts_with_decimal_commas_are_one_column(read, header, trimmed):
    # The first hundreds of samples stay between 2,100 and 2,999, and so look like two columns.
    sound = np.r_[SOUND[:200], SOUND[:200], SOUND[:200], SOUND]
    recording = read([*header, *(written(2.5 + 3 * value, 3, ",", trimmed=trimmed) for value in sound)])
    assert recording.channel_count == 1
    assert_alike(recording.samples, sound)


def test_two_columns_of_whole_numbers_stay_two(read):
    recording = read(["ref,pcg", *(f"{500 + at % 7},{round(512 + 700 * value)}" for at, value in enumerate(SOUND))])
    assert recording.channel_names == ("ref", "pcg")
    assert_alike(recording.samples, SOUND)


def test_thousands_in_a_time_column_and_in_the_sound(read):
    rows = (f'"{at:,}","{round(30_000 * value):,}"' for at, value in enumerate(SOUND))
    recording = read(["time_ms,pcg", *rows], None)
    assert recording.rate_hz == RATE_HZ
    assert_alike(recording.samples, SOUND)


def test_commas_both_in_and_between_numbers_are_refused(read):
    with pytest.raises(FileError, match="write numbers with a dot"):
        read([f"{written(at / RATE_HZ, 3, ',')},{written(2 + value, 3, ',')}" for at, value in enumerate(SOUND)])


@pytest.mark.parametrize("empty", ["", '""'])
@pytest.mark.parametrize("gap", [range(420, 424), range(100, 200), range(120, 200), range(100)])
def test_empty_samples_keep_their_time(read, empty, gap):
    recording = read(["pcg", *(empty if at in gap else f"{value:.4f}" for at, value in enumerate(SOUND)), "", ""])
    assert recording.duration_s == 1.5
    assert f"missing samples: {len(gap)}, first on line {gap[0] + 2}" in recording.warnings[0]
    assert_alike(recording.samples, SOUND, 0.99)


@pytest.mark.parametrize(
    ("line", "frames"), [("", 1500), ('""', 1501), ("#DIV/0!", 1501), ("#NV", 1501), ("#####", 1501)]
)
@pytest.mark.parametrize("at", [0, 700])
def test_one_odd_line(read, line, frames, at):
    rows = [f"{value:.4f}" for value in SOUND]
    assert read(["pcg", *rows[:at], line, *rows[at:]]).identity.frames == frames


def test_a_garbled_first_time_does_not_change_the_rate(read):
    recording = read(["time_ms,pcg", "#REF!,0.1", *(f"{at},{x:.4f}" for at, x in enumerate(SOUND[:499], 1))], None)
    assert (recording.rate_hz, recording.duration_s) == (RATE_HZ, 0.5)


def test_one_marker_among_volts_does_not_make_thousands(read):
    rows = [f"{2.5 + x:.3f}" for x in SOUND]
    assert_alike(read([*rows[:9], "5", *rows[10:]]).samples[10:], SOUND[10:])


def test_headings_settle_that_whole_numbers_are_two_columns(read):
    assert_alike(read(["n,pcg", *(f"{at},{round(512 + 700 * x):04}" for at, x in enumerate(SOUND))]).samples, SOUND)


def test_gaps_and_events_with_no_times(read):
    rows = [f"{x:.4f}," for x in SOUND]
    rows[420:450] = [""] * 30
    recording = read(["pcg,event", *rows[:200], ",beat", *rows[200:]])
    assert (recording.duration_s, len(recording.warnings)) == (1.5, 3)


def test_milliseconds_that_may_have_thousands_are_asked_about(read):
    with pytest.raises(FileError, match="unit of its time column is unclear"):
        read(["time_ms;pcg", *(f"{5 + 0.004 * at:.3f};{x:.4f}" for at, x in enumerate(SOUND))], None)


def test_blank_lines_that_only_space_the_rows_are_no_samples(read):
    double_spaced = read([line for value in SOUND for line in (f"{value:.4f}", "")])
    timed = [f"{at};{value:.4f}" for at, value in enumerate(SOUND)]
    for recording in (double_spaced, read(["time_ms;pcg", *timed[:700], ";", "", *timed[700:]], None)):
        assert (recording.duration_s, recording.warnings) == (1.5, ())


@pytest.mark.parametrize("event", ["{},,1", "{},BEAT", ",,1"])
def test_a_row_with_no_sample_is_an_event(read, event):
    rows = [f"{1000 + 2 * at},{value:.4f},0" for at, value in enumerate(SOUND)]
    rows[150] = "1300,,0"
    for at in (1200, 700, 200):
        rows.insert(at, event.format(991 + 2 * at))
    recording = read(["timestamp_ms,pcg,beat_event", *rows], None)
    assert (recording.rate_hz, recording.duration_s) == (500, 3.0)
    assert_alike(recording.samples, SOUND)


@pytest.mark.parametrize("seed", range(80))
def test_random_notations_are_read_rightly(read, seed):
    choose = (rng := random.Random(seed)).choice
    scale, offset, digits = choose(
        [(1, 0, 4), (3, 2.5, 3), (9, 0, 3), (900, 512, 0), (3000, 2048, 0), (3e4, 0, 0), (3e4, 0, 1), (8e6, 0, 0)]
    )
    decimal, thousands = choose([(".", ""), (",", ""), (".", ","), (",", "."), (",", " "), (",", "\u202f"), (".", "'")])
    delimiter, trimmed, has_time = choose(",;\t"), choose([False, True]), choose([False, True])
    is_quoted = choose([False, True]) or (has_time and delimiter in (decimal, thousands))
    cells = [[written(offset + scale * value, digits, decimal, thousands, trimmed)] for value in SOUND]
    for at in rng.sample(range(5, 200), choose([0, 0, 5])):
        cells[at] = [""]
    if has_time:
        cells = [[written(at / RATE_HZ, 3, decimal, "", trimmed), *row] for at, row in enumerate(cells)]
    rows = [delimiter.join(f'"{cell}"' if is_quoted else cell for cell in row) for row in cells]
    header = choose([[], [f"time_s{delimiter}pcg" if has_time else "pcg"]])
    recording = read([*header, *rows], None if has_time else RATE_HZ)
    assert (recording.rate_hz, recording.duration_s) == (RATE_HZ, 1.5)
    assert_alike(recording.samples, SOUND)
