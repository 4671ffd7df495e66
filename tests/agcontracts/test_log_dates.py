"""Dates, clocks and units of time as people save them, and those that are ambiguous."""

import random
from datetime import UTC, datetime, timedelta
from fractions import Fraction

import pandas as pd
import pytest

import ltl
from agcontracts import Contract
from agcontracts.signals.readers import frames, stamps
from agcontracts.signals.readers.chunks import POINT, Texts
from tests.support.commands import written
from tests.support.recordings import opened

pytestmark = pytest.mark.usefixtures("folder")

SECOND = 10**9


def read(times, header="t", period=Fraction(1), **options):
    """The stamps in nanoseconds, and the notices."""
    path = written(f"{header}|v\n" + "".join(f"{time}|1\n" for time in times), "log.csv")
    log = opened(path, {"v": int}, period, time=header, **options)
    return log.signal("v").clock.times.read(0, len(times)).tolist(), log.notices


def refusal(*args, **options):
    with pytest.raises(ltl.InputError) as caught:
        read(*args, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    "layout",
    [
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y.%m.%d_%H:%M:%S,%f",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%Y, %I:%M:%S\u202f%p",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%d %b %Y %H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S",
        "%B %d, %Y at %I:%M:%S %p",
        "%a %b %d %H:%M:%S UTC %Y",
        "%a, %d %b %Y %H:%M:%S +0130",
        "%a %b %d %Y %H:%M:%S GMT-0500 (Eastern Standard Time)",
        "%H:%M:%S %d/%m/%Y",
        "%Y-%m-%dT%H:%M:%S.%f-08:00",
        "%Y-%m-%d %H:%M:%S +0000 UTC",
        "%Y%m%dT%H%M%S+01:00",
    ],
)
def test_dates_are_those_that_the_standard_library_reads(layout):
    rng, moment, texts = random.Random(layout), datetime(2024, 2, 27, 23), []
    for _ in range(200):
        texts.append((moment := moment + timedelta(seconds=rng.uniform(60, 3000))).strftime(layout))
    zone = next((z for z in ("+0130", "-0500", "-08:00", "+01:00") if z in layout), "")
    pattern = layout.replace(zone, "%z") if zone else layout
    moments = [datetime.strptime(text, pattern) for text in texts]
    expected = [pd.Timestamp(m.replace(tzinfo=m.tzinfo or UTC)).value for m in moments]
    assert read(texts) == (expected, [])


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (["05:12.0", "05:12.1", "65:00,25"], ["312", "312.1", "3900.25"]),
        (["12:59:59 AM", "1:00:00 a.m.", "12:00 pm", "1:00:00 PM"], [3599, 3600, 43200, 46800]),
        (["-00:00:01.5", "-00:00:00.5", "00:00:00.5"], ["-1.5", "-0.5", "0.5"]),
        (["-1 days +23:59:59.9", "0 days 00:00:00.1", "1 day, 0:00:00"], ["-0.1", "0.1", 86400]),
        (
            ["0 sec", "0.1 sec", "1e0 sec", "1500ms", "2 min", "1 day"],
            [0, "0.1", 1, 1.5, 120, 86400],
        ),
        (["P0DT0H0M0.1S", "PT1M", "P1DT1H"], ["0.1", 60, 90000]),
        (["1970/01/01 00:00:00.123456789", "2 Jan 1970"], ["0.123456789", 86400]),
    ],
)
def test_clocks_and_lengths_of_time(times, seconds):
    assert read(times)[0] == [Fraction(each) * SECOND for each in seconds]


@pytest.mark.parametrize(
    "first",
    [
        "2026-03-24T19:59:58.25+01:00",
        "3/4/2026 11:59:58 PM",
        "3/4/2026 11:59:58\u202fAM",
        "04.03.26 23:09:58,5",
        "0 days 19:59:58.125",
        "119:59:58.5",
        "-19:59:58",
        "59:58.5",
        "12.5 ms",
    ],
)
def test_a_column_reads_as_its_cells(first):
    rng, texts = random.Random(first), [first]
    for _ in range(300):
        text = list(first)
        for _ in range(rng.randint(1, 2)):
            text[rng.randrange(len(text))] = rng.choice("0011223456789:. -")
        texts.append("".join(text))
    alone = {text: stamps.read(Texts.of([text]), "s", POINT) for text in texts}
    good = [text for text in texts if not alone[text].error]
    together = stamps.read(Texts.of(good), "s", POINT)
    assert len(good) > 30 and together.error is None
    for row, text in enumerate(good):
        assert (together.times[:, row] == alone[text].times[:, 0]).all(), text
    for text in set(texts) - set(good):
        assert stamps.read(Texts.of([first, text]), "s", POINT).error, text


MARCH_4 = pd.Timestamp("2026-03-04 23:59:59").value
MIDNIGHT = ["04.03.2026 23:59:59", "05.03.2026 00:00:00"]


def test_the_order_of_day_and_month_is_asked_only_where_it_matters():
    times, [notice] = read(["04.03.2026 23:59:58", MIDNIGHT[0]])
    assert times == [MARCH_4 - SECOND, MARCH_4] and "2026-03-04" in notice
    assert "row 3, column 1" in refusal(MIDNIGHT) and "--date-order dmy or mdy" in refusal(MIDNIGHT)
    assert read(MIDNIGHT, date_order="dmy") == ([MARCH_4, MARCH_4 + SECOND], [])
    assert read(MIDNIGHT, date_order="mdy")[0][1] == pd.Timestamp("2026-05-03").value
    assert "--date-order dmy or mdy" in refusal(MIDNIGHT[:1], start=MARCH_4 / SECOND)
    assert "dmy or mdy or ymd" in refusal(["04/03/26 23:59:59", "05/03/26 00:00:00"])
    assert read(["26/03/04 23:59:59"], date_order="ymd")[0] == [MARCH_4]
    assert read(["2026/03/04 23:59:59"], date_order="dmy")[0] == [MARCH_4]


@pytest.mark.parametrize("block", [1, 100])
def test_a_later_date_settles_the_order(monkeypatch, block):
    monkeypatch.setattr(frames, "BLOCK", block)
    log = {"t": ["3/12/2026 23:59:59", "3/13/2026 00:00:00"], "v": [1, 9]}
    found = Contract((), "G v < 9", system={"v": int}).judge(log, time="t", period=1)
    assert (found.verdict, found.time) == ("fail", 1)
    assert found.notes if block == 1 else found.stamp == pd.Timestamp("2026-03-13").timestamp()


@pytest.mark.parametrize(
    ("times", "options", "cause"),
    [
        (["05:12", "05:13"], {}, "give --time-unit mm:ss or --time-unit hh:mm"),
        (["05:12", "05:13"], {"header": "t (min)"}, "give --time-unit mm:ss"),
        (["05:12", "7"], {"time_unit": "mm:ss"}, "`7` is not a time in mm:ss"),
        ([3, 2, 1], {}, "time runs backwards"),
        (["59:59.9", "00:00.0"], {}, "save its times with their hours"),
        (["24/3/2026 10:00", "3/25/2026 10:00"], {}, "does not fit the order of the dates before"),
        (["24/3/2026 10:00"], {"date_order": "mdy"}, "does not fit --date-order mdy"),
        (["2026-10-25 02:59:59 CEST", "2026-10-25 03:00:00 CET"], {}, "from CEST to CET"),
        (["1 Jan 1601 10:00"], {}, "times are read from 1824 to 2116"),
        (["0"], {"date_order": "iso"}, "one of dmy, mdy, ymd"),
        *(
            ([text], {}, "is not a time")
            for text in (
                *("Mar 4 10:00:00", "31/02/2026 10:00", "2026/24/03 10:00", "13:00:00 PM"),
                *("10:00:00:12", "4 Mar 2026 25:00:00", "Mon 01/2026", "5 m", "1.2.3"),
            )
        ),
    ],
)
def test_what_is_ambiguous_or_no_time_gets_its_cause(times, options, cause):
    assert cause in refusal(times, **options)


@pytest.mark.parametrize(
    ("options", "step"),
    [
        ({"time_unit": "mm:ss"}, 1),
        ({"time_unit": "hh:mm"}, 60),
        ({"header": "Time (mm:ss)"}, 1),
        ({"header": "t [h:mm]"}, 60),
    ],
)
def test_a_flag_or_the_header_says_what_a_short_clock_shows(options, step):
    assert read(["05:12", "05:13"], **options)[0] == [312 * step * SECOND, 313 * step * SECOND]


def test_a_zone_that_has_only_a_name_moves_no_interval():
    times, [notice] = read(["2026-03-04 23:59:59 CET", "2026-03-05 00:00:00 CET"])
    assert times == [MARCH_4, MARCH_4 + SECOND] and "CET" in notice


@pytest.mark.parametrize("header", ["frame", "frame_id", "Frame #", "step", "timestep", "ticks"])
def test_a_count_of_frames_needs_the_length_of_one(header):
    message = refusal([1, 2, 3], header, Fraction(1, 10))
    assert "counts" in message and "--time-unit how long one lasts, such as 0.1s" in message
    assert read([1, 2, 3], header, time_unit="0.1s")[0] == [10**8, 2 * 10**8, 3 * 10**8]
    assert read([1, 3 * 10**7], header, time_unit="1/30 s")[0] == [33333333, 10**6 * SECOND]


def test_steps_of_one_second_are_seconds_either_way():
    assert read([1, 2], "step")[0] == [SECOND, 2 * SECOND]


@pytest.mark.parametrize(
    ("times", "unit", "pace"),
    [
        (range(0, 200_000, 10_000), "us", "100,000 periods apart"),
        (range(0, 300_000, 100_000), "us", "1,000,000 periods apart"),
        (range(0, 2000, 100), "ms", "1,000 periods apart"),
        (range(0, 200, 10), "ms", "100 periods apart"),
        ([f"{46105.5 + i / 864_000:.11f}" for i in range(20)], "d", "to a period"),
    ],
)
def test_rows_that_are_far_from_the_period_need_their_unit(times, unit, pace):
    contract, log = Contract((), "G v < 9", system={"v": int}), {"timestamp": times}
    log["v"] = [9] * len(times)
    with pytest.raises(ltl.InputError, match=f"{pace}.*--time-unit"):
        contract.judge(log, time="timestamp", period=0.1)
    for given in (unit, "s"):
        assert contract.judge(log, time="timestamp", period=0.1, time_unit=given).verdict == "fail"


def test_a_signal_that_is_sent_when_it_changes_may_wait():
    assert read(range(0, 2000, 100), hold="v")[0][-1] == 1900 * SECOND
