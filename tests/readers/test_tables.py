"""Every layout holds the same profile, which is off by exactly 2 K."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import THREE_PHASE, close

import stefan_lib as sl
from stefan_lib.readers import formats

X = (np.arange(40) + 0.5) * 0.004
T = sl.solve_exact(THREE_PHASE).temperature(X, 5.0) + 2 * (-1) ** np.arange(40)


def rows(form, x=X, T=T):
    values = zip(x.tolist(), T.tolist())
    return "".join(
        form.format(x=a, T=b, mm=a * 1e3, C=b - 273.15, i=i) + "\n"
        for i, (a, b) in enumerate(values)
    )


def block(values):
    return "".join(" ".join(map(str, part)) + "\n" for part in np.array_split(values, 7))


FLUENT = '(title "Static Temperature")\n(labels "Position" "Static Temperature")\n'
FLUENT += '\n((xy/key/label "axis")\n' + rows("{x}\t{T}") + ")\n"
PLAIN = "x,T\n" + rows("{x},{T}")
LAYOUTS = {
    "csv": PLAIN,
    "no header": rows("{x},{T}"),
    "tsv": "X\tTEMPERATURE\n" + rows("{x}\t{T}"),
    "lower case": "x,t\n" + rows("{x},{T}"),
    "swapped": "T, x\n" + rows("{T}, {x}"),
    "openfoam raw": rows("{x} \t{T}"),
    "openfoam csv": "x,y,z,T,p\n" + rows("{x},0.29,0,{T},{i}"),
    "paraview": '"T","vtkValidPointMask","arc_length","Points:0","Points:1"\n'
    + rows("{T},1,{x:.6g},{x},0"),
    "comsol": "% Model: a.mph\n% Nodes: 40\n% X    T (K) @ t=1    T (K) @ t=5\n"
    + rows("{x}    300    {T}"),
    "comsol csv": "% Dimension,1\n% x,T (degC) @ t=5\n" + rows("{x},{C}"),
    "fluent": FLUENT,
    "moose": "id,temperature,x,y,z\n" + rows("{i},{T},{x},0,0"),
    "tecplot": 'TITLE = "a b"\nVARIABLES = "X"\n"T [K]"\nZONE T="z 1", I=40, F=POINT\n'
    + rows("{x} {T}"),
    "tecplot block": "VARIABLES = X, T\nZONE I=40\n DATAPACKING=BLOCK, SOLUTIONTIME=5\n"
    + block(X)
    + block(T),
    "excel": "sep=;\nx (mm);T [°C];\n" + rows("{mm};{C};").replace(".", ",") + ";;\n",
    "quoted commas": '"x","T"\n' + rows('"{x}","{T}"').replace(".", ","),
    "thousands": "x\tT\n" + rows("{x}\t{T:,.12f}"),
    "thousands with points": "x;T\n" + rows("{x};{T:_.12f}").replace(".", ",").replace("_", "."),
    "thousands with spaces": "x;T\n"
    + rows("{x};{T:_.12f}").replace(".", ",").replace("_", "\u202f"),
    "titles": "Run 3, at 5 s\n\ncells,40\nx,T\n\n" + rows("{x},{T}\n"),
    "a title over bare columns": "sep=,\nMy report,\n" + rows("{x},{T}"),
    "units twice": "x (mm),T\n[mm],[K]\n" + rows("{mm},{T}"),
    "tabs and spaced thousands": rows("{x}\t{T:_.12f}").replace(".", ",").replace("_", " "),
    "units alone": "[mm] [K]\n" + rows("{mm} {T}"),
    "title only": "# Temperature profile\n" + rows("{x} {T}"),
    "row of units": "x,T\n[mm],[C]\n" + rows("{mm},{C}"),
    "units with blanks": "x (mm) T (K)\n" + rows("{mm} {T}"),
    "unit suffixes": "x_mm,T_C\n" + rows("{mm},{C}"),
    "fortran": "   40\n" + rows("  {x:.15E}  {T:.15E}").replace("E", "D"),
    "full-width digits": PLAIN.replace("0.002", "０.００２"),
    "a phase column": "x,T,phase\n"
    + rows("{x},{T},hot", X[:9], T[:9])
    + rows("{x},{T},cold", X[9:], T[9:]),
    "odd rows then even": rows("{x} {T}", X[::2], T[::2]) + rows("{x} {T}", X[1::2], T[1::2]),
    "repeated rows": PLAIN + rows("{x},{T}", X[:20], T[:20]),
    "several times": "t,x,T\n" + rows("1,{x},300") + rows("5,{x},{T}"),
    "comsol's unit of length": "% Length unit: mm\n% x    T (K)\n" + rows("{mm}    {T}"),
    "a row with an unknown unit": "x,T,h\n[mm],[K],[J/kg]\n" + rows("{mm},{T},{i}"),
    "bare units": "x mm T degC\n" + rows("{mm} {C}"),
    "a line along y": "x,y,T\n" + rows("{i}e-19,{x},{T}"),
    "a solid's temperature": "x,T,T_s\n" + rows("{x},{T},{T}"),
    "tecplot on one line": 'VARIABLES = "X", "T" ZONE I=40, F=POINT\n' + rows("{x} {T}"),
    "tecplot with units": "variables = x (mm), T (K)\n" + rows("{mm} {T}"),
    "tecplot's default block": 'VARIABLES = "X" "T"\nZONE T="a", I=40\n' + block(X) + block(T),
    "time in ms": "Time (ms),x,Temp\n" + rows("5000,{x},{T}"),
}


def verified(folder, content, encoding="utf-8", **options):
    (folder / "f.dat").write_bytes(content.encode(encoding))
    return sl.verify(THREE_PHASE, folder / "f.dat", **{"time": 5} | options)


def assert_clean(report):
    assert report.files[0].points == 40
    close([*report.files[0].norms, report.files[0].spacing], [2, 2, 2, 0.004], 1e-7)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_result(here, layout):
    report = verified(here, LAYOUTS[layout])
    assert_clean(report)
    assert not report.warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252", "gbk", "cp932"])
def test_each_encoding_gives_the_same_result(here, encoding):
    assert_clean(verified(here, LAYOUTS["excel"].replace("\n", "\r\n"), encoding))


@settings(max_examples=40)
@given(st.permutations(range(40)), st.sampled_from(",;\t| "), st.booleans(), st.booleans())
def test_any_order_separator_and_decimal_mark(tmp_path_factory, order, mark, comma, header):
    body = rows("{x}@{T}", X[order], T[order]).replace(".", "," if comma and mark != "," else ".")
    assert_clean(
        verified(tmp_path_factory.mktemp("t"), ("x@T\n" * header + body).replace("@", mark))
    )


def test_missing_values_are_dropped_and_counted(here):
    report = verified(here, PLAIN + "0.5,nan\n0.6,-nan(ind)\n#VALUE!,3\n0.7,\n")
    assert_clean(report)
    assert "dropped 4 of 44 rows" in report.warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        "0,1\n" + rows("{x},{T}"),
        "Time 5.0\n" + rows("{x} {T}"),
        "5.0 40\n" + rows("{x} {T}"),
        "40 5.0\n" + rows("{x} {T}"),
        "x,T,vtkValidPointMask\n0.5,0,0\n" + rows("{x},{T},1"),
    ],
)
def test_a_row_that_only_looks_like_data_is_left_out_with_a_word(here, content):
    assert_clean(report := verified(here, content))
    assert len(report.warnings) == 1


@pytest.mark.parametrize("other", ["front_exact", "interface_velocity", "T_interface"])
def test_only_the_computed_front_is_taken_for_it(here, other):
    times = np.linspace(1, 5, 9)
    true = sl.solve_exact(THREE_PHASE).fronts(times)[:, 1]
    np.savetxt("f", np.column_stack([times, true, true + 1e-3]), header=f"time {other} s_num")
    report = sl.verify(THREE_PHASE, "f", fronts=True, front=2)
    close(report.files[0].l2, 1e-3, 1e-9)
    assert "3: s_num" in str(report)


def test_a_skipped_line_with_numbers_is_reported(here):
    assert "line 42, 'mean,900'" in verified(here, PLAIN + "mean,900\n").warnings[0]


TWO_RUNS = rows("{x},{T},a") + rows("{x},300,b", X + 0.001)
AMBIGUOUS = {
    "two temperatures": (
        "x,T,Temperature\n" + rows("{x},300,{T}"),
        "2: T, 3: Temperature",
        {"column": "temperature"},
    ),
    "no header": (rows("{x} {i} {T}"), "--column .2: 2, 3: 3", {"column": 3}),
    "odd names": (
        "a,b,c\n" + rows("{i},{x},{T}"),
        "--x-column .1: a, 2: b",
        {"x_column": "b", "column": "c"},
    ),
    "two positions": (
        "x,arc_length,T\n" + rows("{x},{i},{T}"),
        "1: x, 2: arc_length",
        {"x_column": 1},
    ),
    "another field": ("x,p\n" + rows("{x},{T}"), "usual name for the temperature", {"column": "p"}),
    "labelled runs": ("x,T,Run\n" + TWO_RUNS, "Run: a, b", {"select": {"run": "A"}}),
    "numbered runs": (
        "x,T,k\n" + TWO_RUNS.replace("a", "1").replace("b", "2"),
        "k: 1, 2",
        {"select": {"k": 1}},
    ),
    "fluent blocks": (
        FLUENT + '((xy/key/label "b")\n' + rows("{x}\t300") + ")",
        "block: axis, b",
        {"select": {"block": "axis"}},
    ),
    "repeated header": (PLAIN + "x,T\n" + rows("{x},300"), "block: 1, 2", {"select": {"block": 1}}),
    "an arc off the wall": (
        "arc_length,Points:1,T\n" + rows("{i},{x},{T}"),
        "2: Points:1",
        {"x_column": 2},
    ),
    "another language": (
        "Temperatur;Ort\n" + rows("{T};{x}"),
        "1: Temperatur, 2: Ort",
        {"x_column": 2, "column": 1},
    ),
    "not inches": ("x_in,T\n" + rows("{x},{T}"), "--x-column", {"x_column": "x_in"}),
    "an index first": (rows("{i} {x} {T}"), "--x-column", {"x_column": 2, "column": 3}),
    "unknown unit": ("x (furlong),T\n" + rows("{mm},{T}"), "furlong.*--x-unit", {"x_unit": "mm"}),
    "ghost cell": (
        "x,T\n-0.002,5000\n" + rows("{x},{T}"),
        "behind the wall",
        {"x_range": (0, np.inf)},
    ),
}


@pytest.mark.parametrize("kind", AMBIGUOUS)
def test_an_ambiguous_file_lists_the_choices_and_an_option_settles_it(here, kind):
    content, message, cure = AMBIGUOUS[kind]
    with pytest.raises(sl.InputError, match=f"f.dat: .*{message}"):
        verified(here, content)
    assert_clean(verified(here, content, **cure))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("x,T\n", "no table"),
        ("PK\x03\x04\x00\x01" * 50, "binary"),
        (PLAIN + "0.5,3O0\n", "line 42"),
        (PLAIN + "0.5", "line 42"),
        ("x,T\n0.001,****\n" + rows("{x},{T}"), "line 2"),
        (PLAIN + "0.5,inf\n", "infinite"),
        (PLAIN + rows("{x},300"), "no column tells them apart"),
        (PLAIN + rows("{x},300", X[::2] + 0.0013), "no column tells them apart"),
        (PLAIN + "T,x\n300,0.5\n", "different table"),
        (LAYOUTS["several times"].replace("\n5,", "\n4,"), r"no time 5 s.*\(1, 4\)"),
        ("VARIABLES = X, T\nZONE N=2, E=1, ZONETYPE=FEPOLYGON\n0 1\n1 2\n1 2\n", "ParaView"),
        ("VARIABLES=\n0 1\n1 2\n", "no variable"),
    ],
    ids=range(13),
)
def test_what_cannot_be_read_is_refused(here, content, message):
    with pytest.raises(sl.InputError, match=message):
        verified(here, content)


def test_a_huge_file_a_folder_and_a_missing_file_are_refused(here):
    with open("huge", "wb") as file:
        file.truncate(formats.MAX_MEGABYTES * 10**6 + 1)
    for path, message in (
        ("huge", "limit of 250 MB"),
        (".", "regular file"),
        ("gone", "cannot read"),
    ):
        with pytest.raises(sl.InputError, match=message):
            sl.verify(THREE_PHASE, path, time=5)


def test_fortran_leaves_the_e_out_of_long_exponents(here):
    (here / "f").write_text("1.0D+00 0.1234-101\n2.0D+00 -0.5000+102\n")
    assert formats.read_table("f")[0].columns[1].values.tolist() == [0.1234e-101, -0.5e102]


@pytest.mark.parametrize(
    "header", ["", "t,s1,s2\n", "# Time 0 1\n", "time (s),melt front (m),boiling front (m)\n"]
)
def test_front_columns_are_told_apart_by_position(here, header):
    times = np.linspace(1, 5, 9)
    boiling, melting = sl.solve_exact(THREE_PHASE).fronts(times).T + 1e-4
    (here / "f").write_text(
        header + "".join(f"{t},{a},{b}\n" for t, a, b in zip(times, melting, boiling))
    )
    close(sl.verify(THREE_PHASE, "f", fronts=True).files[0].norms, 1e-4, 1e-9)
