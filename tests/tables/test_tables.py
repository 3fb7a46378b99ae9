"""A table gives the same numbers however it was saved, and a faulty one is refused by its cell."""

import csv
import zipfile

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from scipy import sparse

import power_grid
from sparseroot._cli.main import main
from sparseroot._tables import cells
from sparseroot.tables import read_table

A = np.random.default_rng(0).standard_normal((20, 6)).round(4)
X = np.array([0, 1500.0, 0, 0, -2.0, 0])
NAMES = ["Größe", "dose", "c", "=d", "-e", "f g"]
VALUES = np.c_[A, A @ X].round(6)
LINES = [",".join([*NAMES, "Yield"]), *(",".join(map(repr, row)) for row in VALUES.tolist())]
CLEAN = "\n".join(LINES) + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def quoted(text, delimiter):
    return "\n".join('"' + line.replace(delimiter, '","') + '"' for line in text.splitlines())


def grouped(text):
    rows = [text.splitlines()[0], *(";".join(f"{v:,.6f}" for v in row) for row in VALUES)]
    return "\n".join(rows).translate(str.maketrans(",.", ".,"))


FORMS = {
    "clean": CLEAN.encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "bars": CLEAN.replace(",", "|").encode(),
    "spaces": CLEAN.replace("f g", '"f g"').replace(",", "   ").encode(),
    "semicolons": CLEAN.replace(",", ";").encode(),
    "decimal commas": GERMAN.encode(),
    "quoted decimal commas": quoted(GERMAN, ";").encode(),
    "thousands": grouped(GERMAN).encode(),
    "Excel's hint": f"sep=;\n{GERMAN}".encode(),
    "minus signs": (LINES[0] + "\n" + "\n".join(LINES[1:]).replace("-", "−")).encode(),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{repr(end): CLEAN.replace("\n", end).encode() for end in ("\r\n", "\r", "\r\r\n")},
    "title": f"Trial 7, second year\nExported,2024\n\n{CLEAN}".encode(),
    "padded title": f"Trial 7;;;;;;\n;;;;;;\n{GERMAN}".encode(),
    "empty rows": CLEAN.replace("\n", "\n\n , ,\n").encode(),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\u00a0\n ").encode(),
    "trailing commas": CLEAN.replace("\n", ",,\n").encode(),
    "savetxt": f"# {CLEAN}".encode(),
    "row numbers": "\n".join(f"{k or ''},{line}" for k, line in enumerate(LINES)).encode(),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def refusal(capsys):
    def run(*arguments):
        assert main(["solve", *arguments]) == 2
        return capsys.readouterr().err

    return run


def write(content, name="table.csv"):
    with open(name, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
    return name


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet(f"run {len(book.worksheets)}")
        for row in rows:
            sheet.append(row)
    book.save("table.xlsx")
    return "table.xlsx"


def solved(*arguments):
    assert main(["solve", *arguments, "--tol", "1e-6", "--out", "result.npz"]) == 0
    return np.load("result.npz")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_table(form):
    table = read_table(write(FORMS[form]))
    assert table.names == [*NAMES, "Yield"]
    assert np.array_equal(np.transpose([table.numbers(name) for name in table.names]), VALUES)
    assert bool(table.notes) == (form in ("title", "padded title", "row numbers"))
    assert np.allclose(solved("table.csv", "--target", "YIELD")["x"], X)


def test_a_workbook_with_a_title_and_numbers_as_text_is_read():
    rows = [[None, *row] for row in VALUES.tolist()]
    rows[3][2] = f" {rows[3][2]} "
    result = solved(
        workbook([["Read me"]], [["Trial"], [], [None, *"abcdef", "y"], *rows[:5], [], *rows[5:]])
    )
    assert np.allclose(result["x"], X)
    assert result["names"].tolist() == list("abcdef")


def test_one_of_several_sheets_must_be_named(refusal):
    name = workbook([["runs", 2]], [[*"abcdef", "y"], *VALUES.tolist()])
    assert "'run 1', 'run 2'; say which sheet" in refusal(name)
    assert np.allclose(solved(name, "--sheet", "RUN 2")["x"], X)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("a,b,y\n1,2,3\n\n4,,6\n7,8,9", "row 4, column 'b' is empty"),
        ("a,b,y\n1,,3\n4,5,6\n7,8,9", "row 2, column 'b' is empty"),
        ("a,b,y\n1,2,3\n4,5\n7,8,9", "row 3, column 'y' is empty"),
        ("a,b,y\n1,2,3\n4,5,6,0\n7,8,9", "row 3, column 4 holds '0', under no name"),
        ("a,b,y\n1,n/a,3\n4,5,6", "row 2, column 'b' holds 'n/a'"),
        ("a,b,y\nNA,NA,NA\n4,5,6\n7,8,9", "row 2, column 'y' holds 'NA'"),
        ("a,b,y\n1,nan,3\n4,5,6", "row 2, column 'b' holds 'nan'"),
        ("a,b,y\n1,1e999,3\n4,5,6", "row 2, column 'b' holds '1e999'"),
        ("a,b,y\n1,(2),3\n4,5,6", "row 2, column 'b' holds '(2)'"),
        ("a,b,y\n1,2,3\n4,5,6\nTotal,7,9", "row 4, column 'a' holds 'Total'"),
        ("a;b;y\n1,5;2;3\n4;5.5;6", "row 3, column 'b' holds '5.5', but the decimal mark is ,"),
        ("a;b;y\n1,234;2;3\n4;5;6", "row 2, column 'a' holds '1,234'; say whether"),
        ("a;b;y\n1.234;2;3\n4;5;6", "row 2, column 'a' holds '1.234'; say whether"),
        ("a,a,y\n1,2,3\n4,5,6", "columns 1 and 2 are both 'a'"),
        ("a,b,c\n1,2,3\n4,5,6", "no column y; name the one to explain with --target"),
        ("a,b,y\n", "no rows below it"),
        ("y\n1\n2\n", "no column of the table is left for A"),
        ("1,5\n2,25\n", "may be one number or two"),
    ],
)
def test_a_fault_is_named(content, cause, refusal):
    assert cause in refusal(write(content))


@pytest.mark.parametrize(("mark", "value"), [(",", 1.234), (".", 1234)])
def test_an_open_decimal_mark_can_be_given(mark, value):
    assert read_table(write("a;y\n1,234;2\n"), decimal=mark).numbers("a").tolist() == [value]


def test_numbers_may_name_columns():
    assert read_table(write("850,852,fat\n1,2,3\n4,5,6")).names == ["850", "852", "fat"]
    assert read_table(write("850,852\n1.5,2\n4,5"), header=True).names == ["850", "852"]


def test_a_workbook_that_expands_hugely_is_refused_unread(refusal):
    with zipfile.ZipFile(workbook([["a", "y"], [1, 2]]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", bytes(cells.MOST_UNPACKED_BYTES))
    assert "unpacks to" in refusal("table.xlsx")


@pytest.mark.parametrize("limit", ["MOST_CELLS", "MOST_TEXT_BYTES"])
def test_a_table_past_a_limit_is_refused(limit, monkeypatch, refusal):
    monkeypatch.setattr(cells, limit, 100)
    assert "at most" in refusal(write(CLEAN), "--target", "yield")


def test_columns_can_be_dropped_or_give_sigma_and_an_intercept_is_free():
    rows = [
        f"plot {k},0.01,{','.join(map(repr, row))}"
        for k, row in enumerate(np.c_[A, A @ abs(X) - 7].tolist())
    ]
    name = write("\n".join(["id,error,a,b,c,d,e,f,y", *rows]))
    result = solved(name, "--drop", "ID", "--sigma", "error", "--intercept", "--nonnegative")
    assert np.allclose(result["x"], [*abs(X), -7])
    assert result["names"].tolist() == [*"abcdef", "intercept"]


def test_coefficients_are_written_by_name_and_no_name_is_a_formula(capsys):
    assert (
        main(["solve", write(CLEAN), "--target", "yield", "--tol", "1e-6", "--out", "x.csv"]) == 0
    )
    assert "dose = 1500" in capsys.readouterr().out
    with open("x.csv", encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["name", "coefficient"]
    assert [row[0] for row in rows] == ["Größe", "dose", "c", "'=d", "'-e", "f g"]
    assert np.allclose([float(row[1]) for row in rows], X)


def save_hdf5(name, values):
    with h5py.File(name, "w") as file:
        file["values"] = values


SAVERS = {
    "npy": np.save,
    "csv": lambda name, values: np.savetxt(name, values, delimiter=","),
    "txt": np.savetxt,
    "mtx": lambda name, values: scipy.io.mmwrite(name, values.reshape(len(A), -1)),
    "sparse.mtx": lambda name, v: scipy.io.mmwrite(name, sparse.coo_array(v.reshape(len(A), -1))),
    "npz": lambda name, v: sparse.save_npz(name, sparse.csr_array(v.reshape(len(A), -1))),
    "h5": save_hdf5,
}


@pytest.mark.parametrize("factor", [1, 1 - 2j], ids=["real", "complex"])
@pytest.mark.parametrize("suffix", SAVERS)
def test_a_and_y_may_come_in_two_files(suffix, factor, refusal):
    SAVERS[suffix](f"A.{suffix}", A)
    SAVERS[suffix](f"y.{suffix}", factor * A @ X)
    assert np.allclose(solved(f"A.{suffix}", f"y.{suffix}")["x"], factor * X)
    assert any(hint in refusal(f"A.{suffix}") for hint in ("a second file", "no variable A"))


def test_one_column_with_decimal_commas_is_one_column():
    assert read_table(write("y\n1,5\n2\n-3,25\n")).numbers("y").tolist() == [1.5, 2, -3.25]


def test_plain_hdf5_keeps_its_axes_and_groups():
    with h5py.File("system.h5", "w") as file:
        file["A"], file["run/y"] = A, A @ X
    assert np.allclose(solved("system.h5", "--names", "y=run.y")["x"], X)


def test_a_flag_for_tables_is_refused_elsewhere(refusal):
    np.savez("system.npz", A=A, y=A @ X)
    assert "--target is for a CSV" in refusal("system.npz", "--target", "y")


def test_the_grid_example_reads_meters_as_people_save_them():
    text = "Meters\r\n\r\n Name ;KIND;Where;Value;Sigma\r\nSüd;VM;3;1,02;0,004\r\n7;p;3;-40;0\r\n"
    assert power_grid.read_meters(write(text.encode("cp1252"))) == [
        ("Süd", "vm", 3, 1.02, 0.004),
        ("7", "p", 3, -40, 0),
    ]
