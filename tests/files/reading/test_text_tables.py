"""Headers, preambles, totals and codes in text tables: nothing is dropped or added silently."""

import io

import numpy as np
import pandas as pd
import pytest

from app.engine.core.errors import VariateError
from app.files.reading import table
from tests.support.files import lines, read

VALUES = np.random.default_rng(3).gamma(3, 7, 40).round(4).tolist()
COUNTS = np.random.default_rng(4).poisson(6, 40).tolist()
COLOURS = 'categorical(weights=[1,1], values=["red","blue"])'


def saved(**options):
    text = io.StringIO()
    np.savetxt(text, np.column_stack([np.arange(40) / 2, VALUES, COUNTS]), **options)
    return text.getvalue()


def with_rows(*last, header="name,x", first=()):
    return lines(header, *first, *(f"p{at},{x}" for at, x in enumerate(VALUES)), *last)


PREAMBLE = """Dataset Name: Bearing wear (wear.dat)
File Format: ASCII
             Certified values (lines 11 to 12)
Data:        1 Response Variable (y = wear)
             40 Observations

Sample mean     ybar: 21.5
Sample sd          s: 11.25

"""
FORMS = {
    "series": (pd.Series(VALUES).to_csv(), {}),
    "series without index": (pd.Series(VALUES).to_csv(index=False), {}),
    "series by date": (pd.Series(VALUES, pd.date_range("2024", periods=40)).to_csv(), {}),
    "default names": (pd.DataFrame(zip(COUNTS, VALUES, strict=True)).to_csv(), {"column": "3"}),
    "printed frame": (pd.DataFrame({"n": COUNTS, "x": VALUES}).to_string(), {"column": "x"}),
    "printed column": (pd.DataFrame({"x": VALUES}).to_string(), {}),
    "markdown": (lines("| id | x |", "|---|---:|", *(f"| a | {x} |" for x in VALUES)), {}),
    "a year": (lines("1998", *map(str, VALUES)), {}),
    "years": (lines("site,2019,2020", *(f"a,1.5,{x}" for x in VALUES)), {"column": "3"}),
    "a year under a title": ("Rainfall\n\n" + with_rows(header="site,2020"), {}),
    "savetxt": (saved(header="t x n"), {"column": "x"}),
    "savetxt with commas": (saved(header="x0,x,n", delimiter=","), {"column": "x"}),
    "savetxt, header of commas": (saved(header="run 7\nt, x, n", footer="end"), {"column": "x"}),
    "savetxt by place": (saved(header="made on 3 May at 10"), {"column": "2"}),
    "write.table": (lines('"x"', *(f'"{at}" {x}' for at, x in enumerate(VALUES, 1))), {}),
    "write.table with tabs": (
        lines("x\tn", *(f"car {at}\t{x}\t4" for at, x in enumerate(VALUES))),
        {"column": "x"},
    ),
    "write.table with commas": (
        lines('"x","n"', *(f'"{at}",{x},4' for at, x in enumerate(VALUES, 1))),
        {"column": "x"},
    ),
    "preamble, one column": (PREAMBLE + lines("Data: y", "-----", *map(str, VALUES)), {}),
    "preamble, two columns": (
        PREAMBLE + lines("Data:   y    load", *(f"   {x}    7E0" for x in VALUES)),
        {"column": "y"},
    ),
    "preamble, by place": (
        PREAMBLE + lines("Data:   y    load", *(f"   {x}    7E0" for x in VALUES)),
        {"column": "1"},
    ),
    "facts above": (
        lines("Station,4471", "Height,51.5", "date,x", *(f"2024-05-01,{x}" for x in VALUES)),
        {},
    ),
    "facts set apart": (lines("Station,4471", "Height,51.5", "") + with_rows(), {}),
    "long comments": ("# of 12 stations\n" * 300 + with_rows(), {}),
    "names with spaces": (
        lines("wind speed   gust", *(f"{x:>10}   7" for x in VALUES)),
        {"column": "wind speed"},
    ),
    "units": (with_rows(first=[",m/s"]), {"column": "x"}),
    "units in brackets": (lines("x", "[kN m]", *map(str, VALUES)), {"column": "x"}),
    "units, unnamed": (with_rows(first=["-,°C"]), {}),
    "column formats": (lines("site\tx", "5s\t14n", *(f"a\t{x}" for x in VALUES)), {"column": "x"}),
    "tickers": (
        lines("Price,x,High", "Ticker,AB,AB", "Date,,", *(f"2024-01-02,{x},1" for x in VALUES)),
        {"column": "x"},
    ),
    "summaries": (with_rows("", "Average,1", "Std. Dev.,2", "N,40", f"Max,{max(VALUES)}"), {}),
    "the maximum alone": (with_rows(f"Max,{max(VALUES)}"), {}),
    "the spread alone": (with_rows(f"SD,{np.std(VALUES, ddof=1):.2f}"), {}),
    "a total first": (with_rows(first=[f"Total,{sum(VALUES)}"]), {}),
    "a total of sites": (with_rows(f"Total of all sites,{sum(VALUES):.1f}"), {}),
    "a total with no label": (with_rows(f",{sum(VALUES):.2f}"), {}),
    "a total in one column": (lines("x", *map(str, VALUES), f"{sum(VALUES):.4f}"), {}),
    "footnotes": (with_rows("", "Source: the survey of 2024", "1. Rounded, as are all, to 4"), {}),
    "a footnote in one column": (lines("x", *map(str, VALUES), "", "Source: a survey"), {}),
    "codes": (with_rows("q,-999", "r,-9999.0", first=["o,-99.9"]), {}),
    "named codes": (with_rows("q,0", "r,<LOD"), {"missing": "0,<lod"}),
    "notes of many lines": (with_rows().replace("p3,", '"rang, twice\n\n3 May, 4 June",'), {}),
    "one row": (",".join(map(str, VALUES)), {}),
    "one row of spaces": ("# loads\n" + " ".join(map(str, VALUES)) + "\n", {}),
    "one row with a name": ("x;" + ";".join(str(x).replace(".", ",") for x in VALUES), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_values_are_found(form):
    body, hints = FORMS[form]
    assert read(body, **hints).values.tolist() == VALUES


def test_counts_saved_by_pandas():
    assert read(pd.Series(COUNTS).to_csv(), "poisson(6)").values.tolist() == COUNTS


@pytest.mark.parametrize(
    ("body", "first", "option", "second"),
    [
        ("0\n1.5\n2.5\n", [1.5, 2.5], {"header": False}, [0, 1.5, 2.5]),
        ("0\n3\n5\n", [0, 3, 5], {"header": True}, [3, 5]),
        ("2020\n1.5\n2.5\n", [1.5, 2.5], {"header": False}, [2020, 1.5, 2.5]),
        ("2020\n1500\n2500\n", [2020, 1500, 2500], {"header": True}, [1500, 2500]),
        ("x\n1\n2\n-999\n", [1, 2], {"missing": "none"}, [1, 2, -999]),
        ("x\n1\n2\n999\n", [1, 2, 999], {"missing": "999"}, [1, 2]),
        ("a,x\nb,1\nc,5\nMax,9\n", [1, 5, 9], {"last_line": 3}, [1, 5]),
        ("a,x\nb,1\nc,5\nMax,5\n", [1, 5], {"last_line": 4}, [1, 5, 5]),
        ("a,x\nb,1\nc,5\n,6\n", [1, 5], {"last_line": 4}, [1, 5, 6]),
        ("x\n1\n2\n4\n7\n", [1, 2, 4, 7], {"last_line": 4}, [1, 2, 4]),
    ],
)
def test_a_doubt_names_the_option_that_gives_the_other_reading(body, first, option, second):
    guessed = read(body)
    ((name, value),) = option.items()
    assert guessed.values.tolist() == first
    assert f"{name}={str(value).lower()}" in " ".join(guessed.notes)
    assert read(body, **option).values.tolist() == second


@pytest.mark.parametrize("label", ["Max", "SD", "Min", "Count", "N", "Total", "Range", ""])
def test_a_row_is_not_a_summary_for_its_name_alone(label):
    rows = ["name,x", "a,1.5", f"{label},20.5", "b,2.5", "c,7.5"]
    assert read(lines(*rows)).values.tolist() == [1.5, 20.5, 2.5, 7.5]
    if label != "Total":
        assert read(lines(*rows, f"{label},9.5")).values[-1] == 9.5


def test_subtotals_are_skipped_and_counted():
    data = read(lines("a,x", "b,1", "c,2", "Subtotal,3", "d,4", "e,5", "Subtotal,9", "Total,12"))
    assert (data.values.tolist(), data.facts.skipped_lines) == ([1, 2, 4, 5], 3)
    assert (data.facts.header_line, data.facts.first_line, data.facts.last_line) == (1, 2, 6)


def test_a_code_among_such_values_is_a_value():
    assert read("x\n-500\n-99\n300\n999\n1200\n").values.tolist() == [-500, -99, 300, 999, 1200]


def test_the_header_may_be_given_by_its_line():
    body = lines("1,2", "3,4", "7,8", "1.5,2.5", "3.5,4.5")
    data = read(body, header=3, column="8")
    assert (data.values.tolist(), data.facts.skipped_lines) == ([2.5, 4.5], 2)


@pytest.mark.parametrize("body", ["colour\nmauve\nred\nblue\n", "n,c\n7,mauve\n3,red\n9,blue\n"])
def test_an_unknown_first_label_is_no_header(body):
    assert read(body, COLOURS).values.tolist() == [-1, 0, 1]


ODD_LINES = [
    *("", ",,", "# a comment", "#a,b,c", "#7,1.25,z", "id,x,note", "-----,---,---", "q,NA,"),
    *('q, "2.5",a', 'q,"2.5","a ""b"""', 'q,2.5,"two\nlines"', "q,2.5", "q,2,5,a", 'q,2.5,"open'),
    *("Subtotal,3,", "q,oops,", " q , 2.5 , a", 'q,2.5,5" pipe', ",2.5,"),
]


@pytest.mark.parametrize("odd", ODD_LINES)
def test_the_quick_way_through_a_long_file_reads_as_the_careful_one(odd, monkeypatch):
    rows = [f"r{at},{x},ok" for at, x in enumerate(VALUES * 12)]
    body = lines("id,x,note", *rows[:250], odd, *rows[250:])

    def outcome():
        try:
            data = read(body, column="x")
        except VariateError as error:
            return error.detail
        return data.values.tolist(), data.facts, data.notes

    quick = outcome()
    monkeypatch.setattr(table._Body, "_read_regular", lambda *_: False)
    assert quick == outcome()
