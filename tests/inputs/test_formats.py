"""A table gives the same numbers in every format that people keep it in."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from scipy.io import savemat

from sweep.errors import InputError
from sweep.inputs import delimited, read_csv
from sweep.inputs.rows import Request
from sweep.inputs.table import read_table

NUMBERS = {"beta": [0.99, 1.25, 1 / 3], "kappa": [1250.0, -2e-9, 99.931]}
CLEAN = pd.DataFrame(NUMBERS)
UNTIDY = CLEAN.assign(remark=["1,5", "", "né"], gaps=[1.0, np.nan, 2.0])


def book(path, **sheets):
    made = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(path)


def rows_of(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def titled_book(frame, path):
    header, first, *rest = ([None, None, *row] for row in rows_of(frame))
    table = [[None, None, "Draws of 2020"], [], header, first, [], *rest]
    book(path, notes=[["Made by hand"]], draws=table)


def old_book(frame, path):
    made = xlwt.Workbook()
    sheet = made.add_sheet("draws")
    for i, row in enumerate([["A title"], [], *rows_of(frame)]):
        for j, value in enumerate(row):
            sheet.write(i, j, value)
    made.save(path)


def write_table(frame, path, sep=" "):
    def show(value):
        return f'"{value}"' if isinstance(value, str) else "NA" if value is None else repr(value)

    header, *rows = rows_of(frame)
    lines = [header, *([str(i), *row] for i, row in enumerate(rows, 1))]
    path.write_text("".join(sep.join(map(show, line)) + "\n" for line in lines), "utf-8")


def vectors(frame):
    return {name: column.to_numpy() for name, column in frame.items()}


def named_matrix(frame, path):
    numbers = frame.select_dtypes(float)
    savemat(path, {"draws": numbers.to_numpy(), "names": np.array(list(numbers), dtype=object)})


WRITERS = {
    "t.xlsx": lambda frame, path: frame.to_excel(path),
    "titled.xlsx": titled_book,
    "t.xls": old_book,
    "114.dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "118.dta": lambda frame, path: frame.to_stata(path, write_index=False, version=118),
    "t.parquet": lambda frame, path: frame.set_axis([7, 3, 4]).to_parquet(path),
    "t.feather": lambda frame, path: frame.to_feather(path),
    "workspace.mat": lambda frame, path: savemat(path, vectors(frame) | {"n": 3, "V": np.eye(2)}),
    "struct.mat": lambda frame, path: savemat(path, {"s": vectors(frame)}, do_compression=True),
    "v4.mat": lambda frame, path: savemat(path, vectors(frame.select_dtypes(float)), format="4"),
    "matrix.mat": named_matrix,
    "r.txt": write_table,
    "r.csv": lambda frame, path: write_table(frame, path, ","),
    **{f"t.csv.{end}": pd.DataFrame.to_csv for end in ("gz", "bz2", "xz", "zip")},
}


def listed(columns):
    return {name: column.tolist() for name, column in columns.items()}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_numbers_whatever_its_name(tmp_path, name):
    WRITERS[name](CLEAN, tmp_path / name)
    assert listed(read_csv(tmp_path / name)) == NUMBERS
    WRITERS[name](UNTIDY, tmp_path / name)
    assert listed(read_csv((tmp_path / name).rename(tmp_path / "draws"), NUMBERS)) == NUMBERS


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_refuses_a_gap_and_too_many_rows(tmp_path, name):
    WRITERS[name](UNTIDY, path := tmp_path / name)
    with pytest.raises(InputError, match=r":\d: .*'gaps'"):
        read_csv(path, ["gaps", "beta"])
    with pytest.raises(InputError, match="over 2 rows"):
        read_table(path, Request(is_name=NUMBERS.__contains__, most_rows=2))


@pytest.mark.parametrize("name", [name for name in WRITERS if not name.startswith("r.")])
def test_a_file_that_is_cut_short_is_refused_by_name(tmp_path, name):
    WRITERS[name](CLEAN, path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(InputError, match=name):
        read_csv(path, NUMBERS)


@pytest.mark.parametrize("name", ["t.xlsx", "114.dta", "118.dta", "t.parquet", "struct.mat"])
def test_a_compressed_file_that_is_not_text_asks_to_be_unpacked(tmp_path, name):
    WRITERS[name](CLEAN, path := tmp_path / name)
    path.write_bytes(gzip.compress(path.read_bytes()))
    with pytest.raises(InputError, match="Unpack this file"):
        read_csv(path, NUMBERS)


def test_reading_stops_at_the_limit(tmp_path, monkeypatch):
    (path := tmp_path / "long.csv").write_text("a,b\n" + "0.5,0.25\n" * 100_000)
    made, row = [], delimited.Row
    monkeypatch.setattr(delimited, "Row", lambda *parts: made.append(1) or row(*parts))
    with pytest.raises(InputError, match=r"long\.csv:1002: The table has over 1,000 rows"):
        read_table(path, Request(is_name="a".__eq__, most_rows=1000))
    assert len(made) < 2000
    path.write_bytes(gzip.compress(b"0" * 50_000_001, 1))
    with pytest.raises(InputError, match="larger than the limit"):
        read_csv(path)


def test_a_choice_of_sheets_is_not_guessed(tmp_path):
    book(path := tmp_path / "t.xlsx", men=[["qx"], [0.2]], women=[["qx"], [0.1]], ages=[["x"], [1]])
    with pytest.raises(InputError, match="'men' and 'women' could each be the table"):
        read_csv(path, ["qx"])
    assert listed(read_csv(path, sheet="Women")) == {"qx": [0.1]}
    assert listed(read_csv(path, ["x"])) == {"x": [1]}


@pytest.mark.parametrize(
    ("value", "message"),
    [("1,250", "could be 1.250 or 1250"), ("#DIV/0!", "not a number"), ("=A2", "has no value")],
)
def test_a_cell_that_excel_does_not_hold_as_a_number(tmp_path, value, message):
    book(path := tmp_path / "t.xlsx", data=[["a", "b"], [0.5, 1], [value, 1]])
    with pytest.raises(InputError, match=f":3: .*{message}"):
        read_csv(path)


def test_statas_single_precision_and_labels(tmp_path):
    frame = pd.DataFrame({"beta": np.float32([0.99, 0.1]), "rule": np.int8([2, 1])})
    frame.to_stata(path := tmp_path / "t.dta", value_labels={"rule": {1: "taylor", 2: "peg"}})
    assert listed(read_csv(path, frame)) == {"beta": [0.99, 0.1], "rule": ["peg", "taylor"]}
    assert read_table(path, Request(is_name=bool)).numbers("rule") == [2, 1]


def test_what_cannot_be_read_says_how_to_save_it(tmp_path):
    savemat(path := tmp_path / "t.mat", {"draws": np.ones((5, 2))})
    with pytest.raises(InputError, match=r"draws \(5x2\)\. Save a vector for each column"):
        read_csv(path, ["beta"])
    savemat(path, {"a": np.ones(5), "b": np.ones(4)})
    with pytest.raises(InputError, match="a has 5, b has 4"):
        read_csv(path, ["a", "b"])
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(InputError, match="save -v7"):
        read_csv(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("a.csv", "a\n1\n")
        archive.writestr("b.csv", "b\n1\n")
    with pytest.raises(InputError, match="zip archive"):
        read_csv(path)


@pytest.mark.parametrize(
    "text",
    [
        'other,a\n"0,5",1.250\n"1,5",0.5\n',
        'other,a\n"0,5",1.250\n"1,5",0.500\n',
        "a,,b,\n1.25,x,1,\n0.5,,2,a remark\n",
        "Draws, by year\n\n  Year    a\n  1970 1.25\n  1971 0.50\n",
        "# a b\n1.25e+00 1.0e+00\n5.0e-01 2.0e+00\n",
        "a b\n1 1.25 7\n2 0.5 7\n",
        '"a"\n"1" 1.25\n"2" 0.5\n',
    ],
)
def test_text_tables_with_spaces_or_odd_unused_columns(tmp_path, text):
    (path := tmp_path / "t.txt").write_text(text)
    assert listed(read_csv(path, ["a"])) == {"a": [1.25, 0.5]}
