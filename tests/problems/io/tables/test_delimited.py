import gzip
import subprocess
import sys

import pytest

from cutstream_core.errors import InputError
from cutstream_problems.io.formats.text import size_limit

CLEAN = "name,fixed_cost,always\nZürich,1250.5,true\n007,-0.125,false\nNA,3,false\n"
SEMICOLONS = "name;fixed_cost;always\nZürich;1.250,5;WAHR\n007;-0,125;FALSCH\nNA;3;FALSCH\n"
SAVED_FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": SEMICOLONS,
    "semicolons with points": CLEAN.replace(",", ";"),
    "semicolons below titles with commas": f"Sites, 2031\nExported by A, B\n{SEMICOLONS}",
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("1250.5", '"$1,250.50"'),
    "spaced thousands": SEMICOLONS.replace("1.250", "1\u202f250"),
    "title": f"Our sites\n{CLEAN}",
    "padded title": f"Our sites,,\n,,\n{CLEAN}",
    "title as wide as the table": f"Sites, north, draft\n\n{CLEAN}",
    "facts above": f"Exported:,2031-01-02\nRows,3\n\n{CLEAN}",
    "comments": "# by hand, mostly, for now, anyway\n" + CLEAN.replace("007", "# closed\n007"),
    "numpy header": f"# {CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "margins": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "headers": CLEAN.replace("name,fixed_cost", " NAME ,Fixed Cost"),
    "spaces around quotes": CLEAN.replace(",1250.5,", ', "1250.5" , '),
    "extra columns": CLEAN.replace("always", "always,notes,notes"),
    "pandas index": ",name,fixed_cost,always\n0,Zürich,1250.5,True\n1,007,-0.125,False\n2,NA,3.0,False\n",
    "decomposed accent": CLEAN.replace("ü", "u\u0308"),
    "yes and no": CLEAN.replace("true", "Yes").replace("false", "NO"),
    "accounting": CLEAN.replace("-0.125", "(12.5%)"),
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_a_file_as_people_save_it_reads_as_the_clean_one(saved, form):
    table = saved(SAVED_FORMS[form])
    assert table.names("name", unique=True) == ["Zürich", "007", "NA"]
    assert table.numbers("fixed_cost").tolist() == [1250.5, -0.125, 3]
    assert table.booleans("always").tolist() == [True, False, False]
    assert "" not in table.columns


@pytest.mark.parametrize(
    ("text", "columns", "count"),
    [
        ("scenario,element\n\ns1,a\ns2,b\n", ("scenario", "element"), 2),
        ("name,low,high\nwalk\n\nbike\ncar,1,2\n", ("name", "low", "high"), 3),
        ("1,2,3\nyes,no,yes\nno,no,no\n0,1,0\n", ("1", "2", "3"), 3),
        ("1,2\nNA,NA\n3,4\n", ("1", "2"), 2),
        ("Demand\n\n1,2,3\n0,1,0\n", ("1", "2", "3"), 1),
        (",a,b\na,0,1\nb,1,0\n", ("", "a", "b"), 2),
        ("weight,ranking\n0.5,a;b\n0.5,b;a\n", ("weight", "ranking"), 2),
        ('ranking\n"a,b"\n"b,a"\n', ("ranking",), 2),
        ("Our survey\n\nranking\na > b\nb > a\n", ("ranking",), 2),
        ("weight\n0,5\n0,25\n", ("weight",), 2),
    ],
)
def test_the_header_is_told_from_titles_and_data(saved, text, columns, count):
    table = saved(text)
    assert (table.columns, len(table)) == (columns, count)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x,y\n1.234,1\n", 1.234),
        ("x\ty\n1.234\t1\n", 1.234),
        ("x;y\n1.234;0.5\n", 1.234),
        ("x;y\n1.234;0,5\n", 1234),
        ("x;y\n1,234;0,5\n", 1.234),
        ('x,y\n"1,234",0.5\n', 1234),
        ('x,y\n"1,234","0,5"\n', 1.234),
        ("x;y\n1.234.567;1\n", 1234567),
        ('x,y\n"12,34,567",1\n', 1234567),
        ("x;y\n1'234.5;1\n", 1234.5),
    ],
)
def test_other_cells_settle_what_a_separator_means(saved, text, expected):
    assert saved(text).numbers("x").tolist() == [expected]


@pytest.mark.parametrize(
    "text", ["x;y\n1.234;1\n", "x;y\n1,234;1\n", 'x,y\n"1,234",1\n', "x;y\n1,234;1.1\n", 'x,y\n1.234,"2,1"\n']
)
def test_an_ambiguous_number_is_refused_until_the_job_names_the_decimal_mark(saved, text):
    with pytest.raises(InputError, match=r"sites.csv, row 2, column x: '1.234' is ambiguous.*decimal:"):
        saved(text).numbers("x")
    assert {saved(text, decimal=mark).numbers("x")[0] for mark in ".,"} == {1.234, 1234}


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Москва"), ("cp1250", "Łódź"), ("cp932", "トヨタ")])
def test_another_code_page_is_refused_until_the_job_names_it(saved, encoding, name):
    content = f"name,x\n{name},1\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2: is not UTF-8.*encoding:"):
        saved(content)
    assert saved(content, encoding=encoding).names("name") == [name]


def test_western_names_need_no_stated_encoding(saved):
    names = ["São João", "Größe", "L’Haÿ-les-Roses", "Hämeenkyrö", "Þórshöfn", "£5 off", "A Coruña", "Œuvre"]
    assert saved("\n".join(["name", *names]).encode("cp1252")).names("name") == names


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "sites.csv: is empty"),
        ("name,x\n", "has no rows below its header"),
        ("name,x\na,1,5\nb,2\n", "row 2: '5' lies beyond the header's 2 columns"),
        ('name,x\na,1\n"b,2\nc,3\n', "row 3: a quote is not closed"),
        ("name;x\na;1.5\nb;2,5\n", "row 3, column x: '2,5' and '1.5' mix"),
        ("name,x,X\na,1,2\n", "columns 2 and 3 are both called 'x'"),
        ("1,2\n3,4\n", "The first row must name the columns"),
        ("Title\n\nname,x\n\na,1\nb,12 kg\n", "row 6, column x: '12 kg' is not a number"),
        ("name,x\na,10²\n", "is not a number"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old or password-protected Excel workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0", "is not a text file"),
        ("x," * 100_001, "more than 100,000 columns"),
        (gzip.compress(b"x,y,z\n1,2,3\n" + b"\n" * 3_000_000, mtime=0), "blank rows, which is the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_faulty_file_is_refused_with_its_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        saved(content).numbers("x")


def test_a_file_that_unpacks_past_the_limit_is_refused(saved):
    with size_limit(1000), pytest.raises(InputError, match="more than 1,000 bytes"):
        saved(gzip.compress(b"x\n" + b"1\n" * 1000))


def test_a_blank_line_in_a_lone_optional_column_is_not_guessed_at(saved):
    assert saved('ranking\na\n""\nb\n\n').texts("ranking", "") == ["a", "", "b"]
    with pytest.raises(InputError, match="row 3: the blank line may be a row or a spacer"):
        saved("ranking\na\n\nb\n").texts("ranking", "")


def test_a_small_file_is_read_without_heavy_imports(saved, folder):
    saved(CLEAN)
    script = (
        "import sys, pathlib; from cutstream_problems import files, tables; import cutstream_problems.jobs.job;"
        "tables.read_table('sites.csv', files.LocalFiles(pathlib.Path()), 'sites').numbers('fixed_cost');"
        "print([name for name in ('pyarrow', 'openpyxl', 'pandas') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True) == "[]\n"
