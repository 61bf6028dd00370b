import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sweep.errors import InputError
from sweep.inputs import read_csv, read_text

CLEAN = "age,rate,people\n20,0.00125,1500.5\n21,-0.25,1450000\n"
EXPECTED = {"age": [20, 21], "rate": [0.00125, -0.25], "people": [1500.5, 1450000]}
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

SAME_TABLE = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-le"),
    "utf16 big-endian": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "code page in a title": ("Données démographiques\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "declared separator": "sep=;\n" + EUROPEAN,
    "quoted decimal commas": 'age,rate,people\n20,"0,00125","1500,5"\n21,"-0,25",1450000\n',
    "grouped": 'age,rate,people\n20,0.00125,"1,500.5"\n21,-0.25,"1,450,000"\n',
    "grouped by points": "age;rate;people\n20;0,00125;1.500,5\n21;-0,25;1.450.000\n",
    "grouped by spaces": "age;rate;people\n20;1,25E-3;1\u00a0500,5\n21;−0,25;1 450 000\n",
    "title": "Life table\n" + CLEAN,
    "padded title": "Life table;;\n;;\n" + EUROPEAN + ";;\n",
    "title as wide as the table": "Life table, men, 2015\n\n" + CLEAN,
    "title wider than the table": "Life table, men, France, final\n" + CLEAN,
    "title with a semicolon": "Life table; final\n" + CLEAN,
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n"),
    "comments": "# made in 2015\n" + CLEAN + "# 22,0,0\n",
    "numpy header": "# " + CLEAN,
    "footnote": CLEAN + "\nSource: the census\n",
    "spaces": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "row labels": ",age,rate,people\n0,20,0.00125,1500.5\n1,21,-0.25,1450000\n",
    "markdown fence": "```csv\n" + CLEAN + "```\n",
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def listed(columns):
    return {name: column.tolist() for name, column in columns.items()}


@pytest.mark.parametrize("columns", [None, list(EXPECTED)])
@pytest.mark.parametrize("form", SAME_TABLE)
def test_every_form_gives_the_same_table(saved, form, columns):
    assert listed(read_csv(saved(SAME_TABLE[form]), columns)) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1.250;2\n", r":2: .*could be 1\.250 or 1250"),
        ("a;b\n1,250;2\n", r":2: .*could be 1\.250 or 1250"),
        ("a;b\n0,5;1.250\n", r":2: .*could be 1\.250 or 1250"),
        ("a;b\n0,5;2\n0.5;2\n", ":3: .*another decimal mark"),
        ("a,b\n0,5,1,5\n", ":2: .*Decimal commas need semicolons"),
        ("a,b\nx,1,5\ny,2,5\n", ":2: .*Decimal commas need semicolons"),
        ("a,b\n1,\n2,3\n", ":2: Column 'b' has no value"),
        ("a,b\n1,2\n3\n", ":3: The header on line 1 has 2 cells, and this row 1"),
        ("a,b\n1,2\nn/a,3\n", ":3: .*'n/a' is not a number"),
        ("a,b\n#N/A,2\n1,3\n", ":2: .*'#N/A' is not a number"),
        ("a,b\n1,5%\n", ":2: .*percentage"),
        ("a,a\n1,2\n", ":1: Two columns are named 'a'"),
        ("a,,b\n1,2,3\n", ":1: A column with values has no name"),
        ("1,2\n3,4\n", ":1: The first row must name the columns"),
        ('a,b\n1,"x\n2,y\n', ":2: A quotation mark is never closed"),
        ("a,b\n", "no rows below the header"),
        ("\n\n", "empty"),
        ("a,b\n1,café\n".encode("cp1252"), ":2: .*code page"),
        ("σ,b\n1,2\n".encode("cp1253"), ":1: .*code page"),
        (b"PK\x03\x04rest of a workbook", "Excel"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_line(saved, content, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read_csv(saved(content))


def test_options_settle_what_the_file_leaves_open(saved):
    path = saved("a;b\n1.250;café\n".encode("cp1252"))
    assert listed(read_csv(path, decimal=",", encoding="cp1252")) == {"a": [1250], "b": ["café"]}
    assert listed(read_csv(path, ["a"], decimal=".")) == {"a": [1.25]}


def test_columns_are_found_by_name_and_the_others_ignored(saved):
    path = saved("Remarks,Rate,AGE\nsee; below,0.5,0-4\n,1,100\n")
    assert listed(read_csv(path, ["age", "rate"], text=["age"])) == {
        "age": ["0-4", "100"],
        "rate": [0.5, 1],
    }
    with pytest.raises(InputError, match=r"no column 'rates'\. Did you mean 'Rate'"):
        read_csv(path, ["age", "rates"], text=["age"])


def test_a_lost_cell_does_not_shift_a_wanted_column(saved):
    with pytest.raises(InputError, match=":3: The header"):
        read_csv(saved("a,b,c\n1,2,3\n4,6\n"), ["b"])


@pytest.mark.parametrize("content", ["x\n0.5\n2\n", "x\n0,5\n2\n", "x;\n0,5;\n2;\n"])
def test_one_column(saved, content):
    assert listed(read_csv(saved(content))) == {"x": [0.5, 2]}


def test_years_can_name_columns(saved):
    table = read_csv(saved("age,1970,2015\n20,0.5,0.25\n"))
    assert listed(table) == {"age": [20], "1970": [0.5], "2015": [0.25]}


def test_text_is_decoded_or_refused(saved, tmp_path):
    assert read_text(saved("σ\r\nx".encode("utf-16"))) == "σ\nx"
    assert read_text(saved("é".encode("cp1252")), encoding="cp1252") == "é"
    with pytest.raises(InputError, match=r":2: .*code page"):
        read_text(saved("a\né".encode("cp1252")))
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(saved("x" * 11), limit=10)
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    rows=st.lists(st.tuples(*[st.integers(-(10**7), 10**7)] * 2), min_size=1, max_size=4),
    digits=st.integers(0, 4),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t."]),
    grouped=st.booleans(),
)
def test_a_number_is_read_rightly_or_not_at_all(tmp_path_factory, rows, digits, marks, grouped):
    delimiter, decimal = marks
    numbers = np.array(rows) / 10**digits
    swap = str.maketrans(".,", ",." if decimal == "," else ".,")
    text = io.StringIO()
    print("a", "b", sep=delimiter, file=text)
    for row in numbers:
        cells = (f'"{x:{"," * grouped}.{digits}f}"'.translate(swap) for x in row)
        print(*cells, sep=delimiter, file=text)
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    path.write_text(text.getvalue())
    try:
        table = read_csv(path)
    except InputError as error:
        assert "could be" in str(error)
        table = read_csv(path, decimal=decimal)
    assert np.array_equal(np.column_stack([table["a"], table["b"]]), numbers)
