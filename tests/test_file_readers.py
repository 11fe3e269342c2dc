"""Text files and grids, as people and spreadsheets save them."""

import re
import zipfile

import openpyxl
import pytest

from exactfs.errors import InputError, TooLargeError
from exactfs.files.grid import choose_grid, read_grids
from exactfs.files.text import read_text


def read_grid(path, sheet=None):
    return choose_grid(read_grids(path), sheet, str(path))


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(saved, encoding, end):
    assert read_text(saved(f"ménage{end}1{end}".encode(encoding))) == "ménage\n1\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n", "empty"),
        (b",,\n,,\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary"),
        ("a,b\n1,\x1b[0m\n", "line 2 holds the control character"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "old or locked Excel"),
        ('a,b\n1,"x\n', "line 2: a quote is not closed"),
        ('a,b,note\n1,2,"\n3,4,"\n5,6,\n', "line 2: a quote is not closed"),
    ],
)
def test_unreadable_files_name_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_grid(saved(content))


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="no file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


@pytest.mark.parametrize(
    "content",
    [
        "0.5,1\n2,1.125",
        " 0.5 , 1\n\n,\n2, 1.125 \n",
        "0,5;1\n2;1,125\n",
        "0,5\t1\n2\t1,125\n",
        '"0,5","1"\n"2", "1,125"\n',
        "sep=:\n0.5:1\n2:1.125\n",
        "  0.5   1\n  2     1.125\n",
    ],
)
def test_separators_quotes_and_decimal_commas(saved, content):
    assert [row.cells for row in read_grid(saved(content)).rows] == [("0.5", "1"), ("2", "1.125")]


def test_a_comma_that_may_mark_thousands_stays(saved):
    assert read_grid(saved("1,234;5\n")).rows[0].cells == ("1,234", "5")


def test_line_numbers_count_every_line(saved):
    rows = read_grid(saved('sep=,\n# note\n\n"two\nlines",b\n1,2\n')).rows
    assert [(row.line, row.is_comment) for row in rows] == [(2, True), (4, False), (6, False)]


def test_workbook(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active["A1"] = "notes"
    sheet = book.create_sheet("Data")
    sheet["B3"], sheet["C3"] = 1, 0.25
    book.create_sheet("Blank")
    book.save(path)
    assert len(read_grids(path)) == 2
    assert read_grid(path, "data").rows == [(3, ("", "1", "0.25"))]
    with pytest.raises(InputError, match="'Sheet', 'Data'"):
        read_grid(path)
    with pytest.raises(InputError, match="no data on a sheet 'Blank'"):
        read_grid(path, "Blank")


def test_hidden_rows_and_columns_are_read_with_a_note(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in [["size", "cases"], [3, 1], [4, 2]]:
        book.active.append(row)
    book.active.row_dimensions[3].hidden = book.active.row_dimensions[9].hidden = True
    book.active.column_dimensions["B"].hidden = True
    book.save(path)
    grid = read_grid(path)
    assert len(grid.rows) == 3
    assert "hides the row 3," in grid.notes[0]
    assert "hides the column 2," in grid.notes[1]


def test_merged_cells_share_their_value_but_a_title_stays_one_cell(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    for row in [["A title"], ["home", "age", None], [1, 30, 0], [None, 4, 1]]:
        book.active.append(row)
    for block in ["A1:C1", "B2:C2", "A3:A4"]:
        book.active.merge_cells(block)
    book.save(path)
    assert [[cell for cell in row.cells if cell] for row in read_grid(path).rows] == [
        ["A title"],
        ["home", "age", "age"],
        ["1", "30", "0"],
        ["1", "4", "1"],
    ]


@pytest.mark.parametrize(
    ("cells", "quantity"),
    [([("XFD", row) for row in range(1, 50_001)], "cells"), ([("A", 99999999999)], "rows")],
    ids=["column XFD", "row 99999999999"],
)
@pytest.mark.slow
def test_a_workbook_of_vast_extent_is_refused(tmp_path, cells, quantity):
    blank, path = tmp_path / "blank.xlsx", tmp_path / "vast.xlsx"
    openpyxl.Workbook().save(blank)
    rows = "".join(f'<row r="{r}"><c r="{c}{r}"><v>1</v></c></row>' for c, r in cells).encode()
    with zipfile.ZipFile(blank) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            filled = b"<sheetData>" + rows + b"</sheetData>"
            target.writestr(
                name, re.sub(b"<sheetData(></sheetData| ?/)>", filled, source.read(name))
            )
    with pytest.raises(TooLargeError, match=quantity):
        read_grid(path)
