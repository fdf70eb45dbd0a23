"""Every layout holds the same record, which runs from 28 February of a leap year into March."""

import re
import warnings
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, TWO_PHASE, close

import stefan_lib as sl
from stefan_lib.readers.schedules import read_schedule

START = datetime(2024, 2, 28, 9)
HOURS = np.arange(0, 63, 3)
AIR = np.round(-6.5 + 5 * np.sin(HOURS / 4), 2)


def rows(form, hours=HOURS, start=START):
    lines = []
    for hour, air in zip(hours.tolist(), AIR.tolist()):
        t = start + timedelta(hours=hour)
        unix = (t - datetime(1970, 1, 1)).total_seconds()
        fields = {"unix": unix, "ms": 1e3 * unix, "serial": 25569 + unix / 86400, "hours": hour}
        fields["share"] = t.hour / 24
        lines.append(form.format(t=t, v=air, comma=str(air).replace(".", ","), **fields) + "\n")
    return "".join(lines)


ISO = rows("{t:%Y-%m-%d %H:%M},{v}")
LAYOUTS = {
    "iso": "time,air (°C)\n" + ISO,
    "no header": ISO,
    "with a zone": "time,air\n" + rows("{t:%Y-%m-%dT%H:%M:%S}+01:00,{v}"),
    "two columns": "date,time,air\n" + rows("{t:%Y-%m-%d,%H:%M},{v}"),
    "two columns, no header": rows("{t:%Y-%m-%d,%H:%M},{v}"),
    "the time first": "time,air,date\n" + rows("{t:%H:%M},{v},{t:%d/%m/%Y}"),
    "an hour": "date,hour,air\n" + rows("{t:%Y-%m-%d},{t.hour},{v}"),
    "an hour called time": "date,time (h),air\n" + rows("{t:%Y-%m-%d},{t.hour},{v}"),
    "midnights beside times": "Date,Time,air\n" + rows("{t:%Y-%m-%d 00:00:00,%H:%M:%S},{v}"),
    "five columns": "Source,Location ID,City\nNSRDB,12345,-\nYear,Month,Day,Hour,Minute,air\n"
    + rows("{t.year},{t.month},{t.day},{t.hour},0,{v}"),
    "a buoy's columns": "#YY MM DD hh mm air\n" + rows("{t:%y %m %d %H %M} {v}"),
    "named months": "day,month,year,time,air\n" + rows("{t:%d,%B,%Y,%H:%M},{v}"),
    "dots": "Datum;Uhrzeit;Luft (°C)\n" + rows("{t:%d.%m.%Y;%H:%M};{comma}"),
    "dots, no header": rows("{t:%d.%m.%y %H:%M};{comma}"),
    "day first": "when,air\n" + rows("{t:%d/%m/%Y %H:%M},{v}"),
    "month first": "when,air\n" + rows("{t.month}/{t.day}/{t:%y %I:%M %p},{v}"),
    "a column for PM": "date,time,,air\n" + rows("{t:%m/%d/%Y,%I:%M,%p},{v}"),
    "an hour and PM": "date,hour,minute,half,air\n" + rows("{t:%Y-%m-%d,%I,%M,%p},{v}"),
    "military time": "date,time,air\n" + rows("{t:%Y-%m-%d,%H%M},{v}"),
    "a share of the day": "date,time,air\n" + rows("{t:%Y-%m-%d},{share},{v}"),
    "a title of five words": "Dates (month/day/year): 02/28/2024 through 03/01/2024\n"
    + "YEAR,MO,DY,HR,T2M\n"
    + rows("{t.year},{t.month},{t.day},{t.hour},{v}"),
    "year first": "when,air\n" + rows("{t:%Y/%m/%d %H:%M},{v}"),
    "a month's name": "when,air\n" + rows("{t:%d-%b-%y %H:%M},{v}"),
    "spelt out": "when,air\n" + rows('"{t:%A, %B} {t.day}th, {t:%Y %I %p}",{v}'),
    "blanks": "when air\n" + rows("{t:%m/%d/%Y %I:%M %p} {v}"),
    "blanks and decimal commas": rows("{t:%Y-%m-%d %H:%M} {comma}"),
    "titles": "sep=;\nStation;10384\nExported;2024-05-06\n\ndate;air\n"
    + rows("{t:%Y-%m-%d %H:%M};{comma}"),
    "a station": "station,air,date\n" + rows("Sand Point,{v},{t:%Y-%m-%d %H:%M}"),
    "a padded title": "Report,,\n,,\nstation,date,air\n" + rows("Oslo,{t:%Y-%m-%d %H:%M},{v}"),
    "a rule": "year month day hour air\n---- ----- --- ---- ---\n" + rows("{t:%Y %m %d %H} {v}"),
    "empty columns": ",date,,air,flag\n" + rows(",{t:%Y-%m-%d %H:%M},,{v},"),
    "an index": ",date,air\n" + rows("{hours},{t:%Y-%m-%d %H:%M},{v}"),
    "digits": "id;MESS_DATUM;air (C)\n" + rows("44;{t:%Y%m%d%H};{v}"),
    "digits and an hour": "YYYYMMDD,HH,air\n" + rows("{t:%Y%m%d},{t.hour},{v}"),
    "digits with a T": "time,air\n" + rows("{t:%Y%m%dT%H%M},{v}"),
    "serials": "date,air\n" + rows("{serial:.5f},{v}"),
    "unix": "timestamp,air\n" + rows("{unix:.0f},{v}"),
    "unix in ms": "air,unix time (ms)\n" + rows("{v},{ms:.0f}"),
    "a clock of its own": "saved,time (h),air\n" + rows("{t:%Y-%m-%d},{hours},{v}"),
}


def read(folder, content, **options):
    (folder / "f.csv").write_text(content, encoding="utf-8")
    return read_schedule(folder / "f.csv", "C", **options)


def assert_clean(schedule):
    close([schedule.times, schedule.values], [3600 * HOURS, AIR], 0)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_schedule(here, layout):
    assert_clean(read(here, LAYOUTS[layout]))
    assert_clean(read(here, LAYOUTS[layout].replace("\n", "\r\n"), time_unit="h"))


@settings(max_examples=40)
@given(
    st.datetimes(datetime(1950, 1, 1), datetime(2060, 1, 1)),
    st.integers(1, 400),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%b %d %Y", "%Y%m%d"]),
    st.sampled_from([" %H:%M", ";%H:%M:%S", " %I:%M %p", ";%I:%M %p"]),
)
def test_a_date_is_read_rightly_or_could_be_swapped(tmp_path_factory, start, step, day, time):
    hours = step * np.arange(len(AIR))
    content = rows(f"{{t:{day}{time}}};{{v}}", hours, start.replace(second=0, microsecond=0))
    try:
        schedule = read(tmp_path_factory.mktemp("t"), content)
    except sl.InputError as error:
        assert "cannot be told from the month" in str(error) and day in ("%d.%m.%Y", "%m/%d/%Y")
        assert all((start + timedelta(hours=hour)).day <= 12 for hour in hours.tolist())
    else:
        close(schedule.times, 3600 * hours, 0)


@pytest.mark.parametrize(
    ("form", "order"),
    [("%d/%m/%Y", "DD/MM/YYYY"), ("%m.%d.%y", "MM/DD/YYYY"), ("%y-%m-%d", "YY/MM/DD")],
)
def test_a_heading_settles_dates_that_could_be_swapped(here, form, order):
    body = rows(f"{{t:{form} %H:%M}},{{v}}", start=datetime(2024, 1, 2, 9))
    with pytest.raises(sl.InputError, match=re.escape(f'"date ({order})"')):
        read(here, "date,air\n" + body)
    assert_clean(read(here, f"date ({order}),air\n" + body))


@pytest.mark.parametrize(
    ("content", "hours"),
    [
        ("date,time,air\n01/13/2024,23:00,1\n01/13/2024,24:00,2\n01/14/2024,01:00,3\n", [0, 1, 2]),
        ("t,air\n2024-03-31T01:00+01:00,1\n2024-03-31T03:00+02:00,2\n", [0, 1]),  # summer time
        ("year,month,air\n2024,1,1\n2024,2,2\n2024,3,3\n", [0, 31 * 24, 60 * 24]),
        ("month,air\n2024-01,1\n2024-02,2\n2024-03,3\n", [0, 31 * 24, 60 * 24]),
        ("date,air\n20240131,1\n20240201,2\n", [0, 24]),
        ("date,sunrise,air\n2024-01-01,08:10,1\n2024-01-02,08:09,2\n", [0, 24]),
        ("date,time,air\n01/02/2024,06:00,1\n01/02/2024,09:30,2\n", [0, 3.5]),  # in either order
        ("date,time (h),air\n2024-01-01,6,1\n2024-01-01,9,2\n", [6, 9]),
        ("date,air\n2024-01-01,1\n", [0]),
        ("t (s),air\n36000,1\n36000.5,2\n", [10, 10 + 1 / 7200]),
        ("t (s),air\n1e9,1\n2e9,2\n", [1e9 / 3600, 2e9 / 3600]),  # thirty years of permafrost
    ],
)
def test_the_times_of_a_short_table(here, content, hours):
    close(read(here, content).times, 3600 * np.array(hours), 1e-15)


@pytest.mark.parametrize(
    ("form", "name", "first"),
    [("{unix:.0f}", "Unix time", 1_709_110_800), ("{serial:.5f}", "a .* serial", 45350.375)],
)
def test_a_count_under_a_plain_heading_is_announced_and_can_be_denied(here, form, name, first):
    content = "time,air\n" + rows(form + ",{v}")
    with pytest.warns(sl.StefanWarning, match=f"column 'time' was read as {name}"):
        assert_clean(read(here, content))
    assert read(here, content, time_unit="s").times[0] == first


@pytest.mark.parametrize("form", ["%d.%m.%Y,%H:%M", "%Y%m%d,%H", None])
def test_verify_takes_dates_as_schedules_do(here, form):
    dates = pd.Timestamp(START) + pd.to_timedelta(HOURS, "h")
    fronts = sl.solve_exact(TWO_PHASE).fronts(3600.0 * HOURS)[:, 0] + 1e-3
    data = pd.DataFrame({"date": dates, "front": fronts})
    if form:
        data = here / "f.csv"
        lines = [f"{date:{form}},{front}\n" for date, front in zip(dates, fronts)]
        data.write_text("date,hour,front\n" + "".join(lines))
    for unit in (None, "d"):
        close(sl.verify(TWO_PHASE, data, fronts=True, time_unit=unit).files[0].norms, 1e-3, 1e-9)


def test_the_columns_of_a_date_can_be_chosen(here):
    content = "made,date,time,air\n" + rows("2025-01-01 00:00:{hours:02},{t:%Y-%m-%d,%H:%M},{v}")
    assert_clean(read(here, content.replace(":60,", ":59,"), time_column="date"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            "date,air\n240101,1\n240102,2\n",
            {},
            "column 'date': numbers such as 240101 are no dates",
        ),
        ("date,air\n20240130,1\n20240131,2\n20240132,3\n", {}, "'20240132', in row 3"),
        ("date,air\n2023-02-28,1\n2023-02-29,2\n", {}, "'2023-02-29', in row 2"),
        ("date,air\n13/01/2024,1\n14/01/2024,2\n01/15/2024,3\n", {}, "'01/15/2024', in row 3"),
        (LAYOUTS["two columns"].replace("12:00", "12:O0", 1), {}, "'12:O0', in row 2"),
        ("date,air\n2024-01-02,1\n2024-01-01,2\n", {}, "'date' must rise, but row 2"),
        ("time,air\n06:00,1\n07:00,2\n", {}, "such as '06:00', must be numbers"),
        ("0,1\n1,2\n", {"time_unit": "fortnight"}, "not a known unit of time: give time_unit"),
        ("date,air (C),wind\n2024-01-01,(6),3\n2024-01-02,(5),3\n", {}, "'air .C.' holds text"),
        (
            "date;time;air (C)\n2024-01-01;18.30;1,5\n2024-01-02;06.00;-2,5\n",
            {},
            "such as '-2,5'.* same decimal mark",
        ),
        ("0,1\n1,2\n", {"time_unit": 60}, "time_unit must be some text"),
        ("date,air\n2024-01-01,\n2024-01-02,\n", {}, "have a date, but their values are empty"),
        (rows("{t:%d.%m.%Y;%H:%M};"), {}, "have a date, but their values are empty"),
        ("date,air\n" + rows("{t:%Y-%m-%d %H:%M},{v} °C"), {}, "°C' have a unit: give it in"),
        (rows("{t:%Y-%m-%dT%H:%M} {v}K"), {}, "K' have a unit"),
        ("t,air\n0,-5°C\n9,-6°C\n", {}, "text such as a unit in its cells"),
        ("t,air\n0,\n9,\n", {}, "must not be empty"),
    ],
    ids=range(17),
)
def test_what_is_no_clock_is_refused_by_name(here, content, options, message):
    with pytest.raises(sl.InputError, match=f"f.csv: .*{message}"):
        read(here, content, **options)


@pytest.mark.parametrize("header", ["", "time,air\n", "when,air\n"])
@pytest.mark.parametrize("row", [0, 5])
@pytest.mark.parametrize(
    "damaged",
    ["2024-02-28 09:00,-6.S", "2024-02-28 09:00,err", "2024-02-28 09:00", "2O24-02-28 09:00,-6.5"],
)
def test_a_damaged_first_row_is_refused_like_any_other(here, header, row, damaged):
    lines = ISO.splitlines()
    lines[row] = damaged
    with pytest.raises(sl.InputError, match=f"line {row + 1 + len(header.split())}, .*not like"):
        read(here, header + "\n".join(lines))


@pytest.mark.parametrize("header", ["", "time,air\n", "when,air (F)\n"])
def test_a_first_row_without_its_date_is_reported_like_any_other(here, header):
    with pytest.warns(sl.StefanWarning, match="'lost,-3',"):
        schedule = read(here, header + "lost,-3\n" + ISO)
    close(schedule.values, (AIR - 32) / 1.8 if "F" in header else AIR, 1e-12)


@settings(max_examples=60)
@given(st.sampled_from(list(LAYOUTS)), st.data())
def test_a_typo_is_refused_or_read_but_never_crashes(tmp_path_factory, layout, data):
    content = LAYOUTS[layout]
    place = data.draw(st.integers(0, 150))
    typo = data.draw(st.text('0139-:/.,; \n"#aT', max_size=2))
    content = content[:place] + typo + content[place + data.draw(st.integers(0, 12)) :]
    with warnings.catch_warnings(action="ignore", category=sl.StefanWarning):
        try:
            schedule = read(tmp_path_factory.mktemp("t"), content)
        except sl.InputError as error:
            assert "f.csv: " in str(error)
        else:
            assert len(schedule.times) >= len(AIR) - 4


def test_a_first_row_that_has_lost_a_cell_is_reported(here):
    with pytest.warns(sl.StefanWarning, match="line 2, .* was skipped"):
        read(here, LAYOUTS["a station"].replace("Point,", "Point", 1))


def test_a_time_that_stands_three_times_is_reported_with_its_column(here):
    assert read(here, "0,4\n5,4\n5,2\n").times == (0, 5, 5)
    with pytest.warns(sl.StefanWarning, match="column 'day' the time of row 6 stands 8 times"):
        read(here, "day,Stunde,air\n" + rows("{t:%Y-%m-%d},{t.hour},{v}"), column="air")


@pytest.mark.parametrize("solve", [sl.solve, sl.solve_tracking, sl.solve_enthalpy])
def test_times_without_a_unit_that_do_not_fit_the_run_draw_one_warning(here, solve):
    def run(content, t_end, **options):
        (here / "f").write_text(content)
        case = {"material": "water", "initial_temperature": 275, "wall": {"file": "f"} | options}
        solve(sl.load_case(case), t_end=t_end)

    for content in ("0 263\n60 268\n", "45292 263\n95293 268\n"):
        with pytest.warns(sl.StefanWarning, match="f states no unit of time.*time_unit") as caught:
            run(content, 3600)
        assert [each.category for each in caught].count(sl.StefanWarning) == 1
    run("0 263\n60 268\n", 120)
    run("0 263\n60 268\n", 3600, time_unit="s")


EPW = (
    "LOCATION,Tromsø,-,NOR,IWEC,010250,69.65,18.95,1.0,10.0\nDESIGN CONDITIONS,0\n"
    "TYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\nHOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0\n"
    'COMMENTS 1,"made up"\nCOMMENTS 2,\nDATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31\n'
    "1995,1,31,23,60,?9?9,-1.5,-9\n1995,1,31,24,60,?9?9,-2.5,-9\n1988,2,1,1,60,?9?9,-4,-9\n"
)
TMY3 = (
    '700000,"A POND",AK,-9.0,55.3,-160.5,7\n'
    "Date (MM/DD/YYYY),Time (HH:MM),ETR (W/m^2),Dry-bulb (C),Dew-point (C)\n"
    "01/31/1995,23:00,0,-1.5,-9\n01/31/1995,24:00,0,-2.5,-9\n02/01/1988,01:00,0,-4,-9\n"
)


@pytest.mark.parametrize(("content", "name"), [(EPW, "EPW"), (TMY3, "TMY3")], ids=["epw", "tmy3"])
def test_a_typical_year_is_named_with_a_recipe_that_works(here, content, name):
    with pytest.raises(sl.InputError, match=name) as refusal:
        read(here, content)
    eval(re.search(r"pandas\.read_csv.*", str(refusal.value))[0], {"pandas": pd, "FILE": "f.csv"})
    assert read_schedule("air.csv", "C") == sl.Schedule([0, 3600, 7200], [-1.5, -2.5, -4])


def test_stored_files_of_version_3_open_whole():
    water, stored = sl.load_material("water", "C"), ROOT / "tests" / "stored" / "v3"
    wall = sl.Schedule(86400 * np.array([0, 30, 30, 60]), [-10, -10, -1, -1])
    assert sl.load_case(stored / "season.toml") == sl.Problem(water, wall, 2)
    wall = sl.load_case(stored / "station.toml").wall.values()
    assert (wall["h"], wall["q"]) == (20, sl.Schedule([0, 21600, 43200], [0, 150, 0]))
    close(
        [wall["ambient"].times, wall["ambient"].values], [[0, 43200, 86400], [0, -10, -5]], 0, 1e-12
    )


def test_seconds_from_zero_under_the_heading_date_keep_their_released_meaning(here):
    assert read(here, "date,air\n0,1\n3600,2\n").times == (0, 3600)
