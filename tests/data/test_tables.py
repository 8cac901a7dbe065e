import gzip
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayes_sr.data.formats import files
from bayes_sr.data.formats.opening import read_table
from bayes_sr.data.stocks.read_stocks import read_stocks
from bayes_sr.errors import BayesSRWarning, DataError

CLEAN = [[1990, 1234.5, 20], [1991, 2345, 30], [1992, 345, 40]]
BODY = "1990,1234.5,20\n1991,2345,30\n1992,345,40\n"


def pairs(source, **how):
    return read_stocks(source, **how)[["year", "spawners", "recruits"]].to_numpy().tolist()


SAME = {
    "title with column words": "Stock and recruitment by year\n\nYear SSB Rec\n" + BODY.replace(",", " "),
    "titles with numbers": "Table 3, 2016\nYear:,2016\nStock:,cod\n,,\nyear,ssb,rec\n" + BODY,
    "separator hint": "sep=;\nyear;ssb;rec\n" + BODY.replace(",", ";"),
    "units row": "Year,SSB,Rec\n,tonnes,1000\n" + BODY,
    "units in headers": "Year,SSB (1000 t),Recruits ['000]\n" + BODY,
    "units without brackets": "YEAR,ssb_tonnes,Recruitment in millions\n" + BODY,
    "units with commas": "Year;SSB, t;Rec, 10^6\n" + BODY.replace(",", ";"),
    "spaced units": "Brood year SSB (t) Rec (in thousands)\n" + BODY.replace(",", " "),
    "aligned names": "Year  Stock size  Total returns\n" + BODY.replace(",", "   "),
    "ruled": "Year SSB Rec\n---- --- ---\n" + BODY.replace(",", " "),
    "commented header": "# by year\n# year ssb rec\n" + BODY.replace(",", " "),
    "tabs for alignment": "Year\t\tSSB\t\tRec\n1990\t1234.5\t\t20\n1991\t\t2345\t\t30\n1992\t\t345\t\t40\n",
    "footnotes": "year,ssb,rec\n" + BODY + "\n* Preliminary, 2016\nSource: ICES, 2016\n1 From the survey\n",
    "spaced footnotes": "year ssb rec\n" + BODY.replace(",", " ") + "1 Taken from survey\nRun on 3 May\n",
    "summary rows": "year,ssb,rec\n" + BODY + "Mean 1990-92,1308,30\nTotal,3924,90\n",
    "repeated header": "year,ssb,rec\n1990,1234.5,20\nyear,ssb,rec\n1991,2345,30\n1992,345,40\n",
    "empty columns": ",year,,ssb,rec,\n,1990,,1234.5,20,\n,,,,,\n,1991,,2345,30,\n,1992,,345,40,\n",
    "trailing separators": "year,ssb,rec\n" + BODY.replace("\n", ",\n"),
    "write.csv": '"","year","ssb","rec"\n"1",1990,1234.5,20\n"2",1991,2345,30\n"3",1992,345,40\n',
    "write.table": '"year" "ssb" "rec"\n"4" 1990 1234.5 20\n"7" 1991 2345 30\n"9" 1992 345 40\n',
    "years as row names": "ssb rec\n" + BODY.replace(",", " "),
    "thousands": 'year,ssb,rec\n1990,"1,234.5",20\n1991,"2,345",30\n1992,345,40\n',
    "continental": "year;ssb;rec\n1990;1.234,5;20\n1991;2.345;30\n1992;345;40\n",
    "spaces in numbers": "year\tssb\trec\n1990\t1 234,5\t20\n1991\t2\u00a0345\t30\n1992\t345\t40\n",
    "provisional mark": "year,ssb,rec\n" + BODY.replace("1992", "1992*"),
    "old line ends": ("year,ssb,rec\n" + BODY).replace("\n", "\r") + "\x1a",
    "textbook names": "year,stock,recruits\n" + BODY,
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_messy_layouts_equal_the_clean_file(write, text):
    frame = read_stocks(write(text))
    assert frame.to_numpy().tolist() == [["cod", *row] for row in CLEAN]


REFUSED = {
    "grouped or decimal": (
        'year,ssb,rec\n1990,"1,234",20\n1991,"2,345",30\n',
        "line 2.*ambiguous.*decimal=",
    ),
    "dots with semicolons": ("year;ssb;rec\n1990;1.234;20\n1991;2.345;30\n", "ambiguous"),
    "dots beside hundreds": ("year\tssb\trec\n1990\t1.234\t20\n1991\t987\t30\n", "ambiguous"),
    "mixed marks": ("year;ssb;rec\n1990;1,5;2\n1991;2,5;3\n1992;3.5;4\n", "line 4.*decimal mark"),
    "unquoted comma": ("year,ssb,rec\n1990,1,234,20\n1991,345,30\n", "line 2.*4 cells"),
    "unquoted everywhere": ("year,ssb,rec\n1990,1,234,20\n1991,2,345,30\n", "line 2.*4 cells"),
    "shift into a blank": ("year,ssb,rec,note\n1990,1,234,20,\n1991,345,30,\n1992,4,5,\n", "line 2.*5 cells"),
    "gap between spaces": ("year ssb rec f\n1990 1 2 3\n1991 2 3\n1992 1 2 3\n", "line 3.*NA"),
    "open quote": ('year,ssb,rec,note\n1990,1,2,"a\n1991,3,4,b\n1992,5,6,c\n', "line 2.*quotation"),
    "typo": ("year,ssb,rec\n1990,1,2\n1991,3O,4\n", "line 3.*'3O'"),
    "typo in the last year": ("year,ssb,rec\n1990,1,2\n1991,1,2\n199Z,3,4\n", "line 4.*'199Z'"),
    "second table": ("year,ssb,rec\n" + BODY + "age,m,weight\n1,0.2,3\n2,0.2,4\n", "line 5.*second table"),
    "censored last row": ("year,ssb,rec\n1990,1,2\n1991,1,2\n1992,<5,<5\n", "line 4.*'<5'"),
    "names of two words": ("stock year ssb rec\nBig Beef 1990 1 2\nDeer Creek 1991 2 3\n", "line 2.*quotes"),
    "no header": (BODY, "no header"),
    "only a header": ("year,ssb,rec\n", "no rows"),
    "empty": ("\n\n", "empty"),
    "junk": (bytes(range(256)) * 20, "not a text table"),
    "damaged workbook": (b"PK\x03\x04" + b"x" * 99, "not a workbook"),
}


@pytest.mark.parametrize(("text", "message"), REFUSED.values(), ids=REFUSED)
def test_doubtful_files_are_refused(write, text, message):
    with pytest.raises(DataError, match=f"cod.csv.*{message}"):
        read_stocks(write(text))


@pytest.mark.parametrize(("mark", "value"), [(".", 1234), (",", 1.234)])
def test_decimal_settles_the_doubt(write, mark, value):
    assert pairs(write("year;ssb;rec\n1990;1,234;20\n"), decimal=mark) == [[1990, value, 20]]


def test_another_column_settles_the_doubt(write):
    assert pairs(write("year;ssb;rec;f\n1990;1,234;20;0,3\n")) == [[1990, 1.234, 20]]
    assert pairs(write("year;ssb;rec\n1990;1,234;2,000,000\n")) == [[1990, 1234, 2e6]]


def test_a_short_row_is_reported(write):
    with pytest.warns(BayesSRWarning, match="fewer cells.*line 3"):
        read_stocks(write("year,spawners,recruits,f\n1990,1,2,3\n1991,2,3\n"))


def test_a_heading_between_rows_is_reported(write):
    with pytest.warns(BayesSRWarning, match=r"line 3 \(Sole\).*one table"):
        read_stocks(write("year,spawners,recruits\n1990,1,2\nSole\n1991,2,3\n"))


WESTERN = ["Côte d'Or", "Þorskur", "Ýsa", "Ålesund", "Río Miño", "Mörrumsån", "Færøerne", "cod – north"]
NAMES = [
    *((name, "cp1252") for name in WESTERN),
    *((name, "utf-8") for name in [*WESTERN, "Кета", "Сельдь", "带鱼"]),
    ("Горбуша", "cp1251"),
    ("マイワシ", "cp932"),
    ("고등어", "cp949"),
]


@pytest.mark.parametrize(("name", "encoding"), NAMES)
def test_names_keep_their_letters_and_a_guess_is_named(write, name, encoding):
    rows = "".join(f"{name},{1990 + n},{1000 + 37 * n},{20 + n}\n" for n in range(12))
    data = read_stocks(write(f"stock,year,spawners,recruits\n{rows}", encoding=encoding))
    assert set(data.stock) == {name}
    guess = re.findall(r"text taken as (\w+)", str(data.attrs))
    assert set(guess) == {encoding} - {"utf-8"}


def test_a_byte_order_mark_outranks_a_stated_encoding(write):
    path = write("stock,year,spawners,recruits\nŁeba,1990,1,2\n", encoding="utf-8-sig")
    assert read_stocks(path, encoding="cp1250").stock[0] == "Łeba"


def test_encoding_by_hand(write):
    path = write("stock,year,spawners,recruits\nŁeba,1990,1,2\n", encoding="cp1250")
    assert read_stocks(path, encoding="cp1250").stock[0] == "Łeba"


def number(value, decimal, group):
    whole, _, fraction = f"{value:,.2f}".partition(".")
    return whole.replace(",", group) + decimal + fraction


amounts = st.integers(1, 10**9).map(lambda n: n / 100)


@settings(max_examples=150)
@given(
    values=st.lists(st.tuples(amounts, amounts), min_size=2, max_size=6),
    names=st.lists(st.sampled_from(["cod", "Côte d'Or", "a, b; c", "007", "Total"]), min_size=1, unique=True),
    separator=st.sampled_from([",", ";", "\t", " ", "|"]),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " ")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
    header=st.sampled_from(
        [("stock", "year", "spawners", "recruits"), ("STOCKID", "Brood Year", "SSB (t)", "R (1000)")]
    ),
    missing=st.sampled_from(["NA", "NA ", ".", "-", ""]),
    ending=st.sampled_from(["\n", "\r\n"]),
    extras=st.sets(st.sampled_from(["title", "footnote", "blank lines", "row names"])),
    random=st.randoms(use_true_random=False),
)
def test_every_dialect_reads_back(
    tmp_path_factory, values, names, separator, marks, encoding, header, missing, ending, extras, random
):
    expected = sorted([name, 1990 + i, s, r] for name in names for i, (s, r) in enumerate(values))
    rows = [[name, str(year), number(s, *marks), number(r, *marks)] for name, year, s, r in expected]
    rows.append([names[0], "2020", number(5, *marks), missing])
    random.shuffle(rows)
    order = random.sample(range(4), 4)
    rows = [[row[j] for j in order] for row in [header, *rows]]
    if "row names" in extras:
        rows = [[str(i or ""), *row] for i, row in enumerate(rows)]
    lines = [
        separator.join(f'"{c}"' if separator in c or (not c and separator == " ") else c for c in row)
        for row in rows
    ]
    lines = ["Stock assessment of 2021, by year"] * ("title" in extras) + lines
    lines += ["Source: the survey, 2021"] * ("footnote" in extras)
    path = tmp_path_factory.getbasetemp() / "dialect.txt"
    path.write_bytes((ending * (1 + ("blank lines" in extras))).join(lines).encode(encoding))
    assert read_stocks(path).to_numpy().tolist() == expected


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_sheets(tmp_path):
    table = [["North Sea cod"], [], [None, "Year", "SSB", "Rec"], *([None, *row] for row in CLEAN)]
    assert pairs(workbook(tmp_path / "one.xlsx", notes=[["Read me"]], data=table)) == CLEAN
    two = workbook(tmp_path / "two.xlsx", old=[*table[:-1], [None, 1992, -1, 2]], new=table)
    assert pairs(two, sheet="New") == pairs(two, sheet=1) == CLEAN
    for sheet, message in ((None, "'old', 'new'.*sheet="), ("newer", "old, new"), ("old", "'old', row 6")):
        with pytest.raises(DataError, match=message):
            read_stocks(two, sheet=sheet)


def test_a_far_cell_is_refused_before_the_sheet_is_filled(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "year", 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(DataError, match="too large"):
        read_stocks(tmp_path / "far.xlsx")


def test_limits_apply_to_the_unpacked_size(write, tmp_path, monkeypatch):
    text = "year,ssb,rec\n" + BODY
    assert pairs(write(gzip.compress(text.encode()), "cod.csv.gz")) == CLEAN
    monkeypatch.setattr(files, "MAX_BYTES", 5000)
    monkeypatch.setattr(files, "MAX_WORKBOOK_BYTES", 5000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 9000)
    for path in (write(text * 200), write(gzip.compress(b"1" * 9000), "a.gz"), tmp_path / "big.xlsx"):
        with pytest.raises(DataError, match="too large"):
            read_stocks(path)
    monkeypatch.setattr(files, "MAX_ROWS", 2)
    with pytest.raises(DataError, match="too large"):
        read_stocks(write(text))


def test_read_table_keeps_names_and_rows_without_numbers(write):
    text = "Life histories\n\nstock;area;age;spr0\n007;North;1;0,5\nb;South;0+;\nc;East;2;1,5\nd;West;3;2\n"
    frame = read_table(write(text))
    assert frame.stock.tolist() == ["007", "b", "c", "d"]
    assert frame.age.tolist() == ["1", "0+", "2", "3"]
    np.testing.assert_array_equal(frame.spr0, [0.5, np.nan, 1.5, 2])


@pytest.mark.parametrize("name", ["myers_stocks.csv", "eqsim_results.csv", "ple4brp_refpts.csv"])
def test_read_table_agrees_with_pandas(reference, name):
    pd.testing.assert_frame_equal(read_table(reference(name)), pd.read_csv(reference(name)))


def test_a_stock_may_be_called_total_among_stocks_with_numbers_for_names(write):
    path = write("stock,year,spawners,recruits\n007,1990,1,2\n007,1991,2,3\nTotal,1990,3,4\nTotal,,6,9\n")
    assert read_stocks(path)[["stock", "year"]].to_numpy().tolist() == [
        ["007", 1990],
        ["007", 1991],
        ["Total", 1990],
    ]
