"""A recording that names its own part and settings."""

import shutil

import pytest

import cellwarden
from cellwarden._logs import saved_lines
from cellwarden._parts import configure
from support.chip_files import DW01A

HEAD = "# cellwarden_format = 1\n# part = BM3540-TNDB\n# c_td = 10nF\n"
ROWS = (
    "time_s,cell1_v,cell2_v,cell3_v,cell4_v,vin_v\n"
    "0,3.7,3.7,3.7,3.7,0.0\n0.1,3.7,3.7,3.7,3.7,0.15\n0.5,3.7,3.7,3.7,3.7,0.15\n"
)


@pytest.fixture
def played(tmp_path):
    def play(text, *part, **options):
        (tmp_path / "run.csv").write_text(text, encoding="utf-8")
        result = cellwarden.run(tmp_path / "run.csv", *part, **options)
        return result.part, [event.t_us for event in result.trips[:1]], result.notices

    return play


@pytest.mark.parametrize(
    "text",
    [
        HEAD + ROWS,
        HEAD.replace("\n", ",,,,,\n") + ROWS,
        HEAD.replace("\n", ";;;;;\n") + ROWS.replace(",", ";").replace(".", ","),
        HEAD + ROWS.replace(",", " "),
        "Group 3\n" + (HEAD + ROWS).replace("\n", "\n\n"),
    ],
    ids=["as saved", "by a spreadsheet", "by a German one", "spaces", "a title and blank lines"],
)
def test_it_is_played_on_its_own_part_with_its_own_capacitor(played, text):
    assert played(text)[:2] == ("BM3540-TNDB", [200_000])


def test_the_comments_cause_no_notice(played):
    assert played(HEAD + ROWS) == played(ROWS, "BM3540-TNDB", settings={"c_td": "10nF"})


def test_what_is_asked_for_wins(played):
    assert played(HEAD + ROWS, "BM3540-QMDB")[:2] == ("BM3540-QMDB", [200_000])
    assert played(HEAD + ROWS, settings={"c_td": "22nF"})[1] == [320_000]


def test_another_programs_comments_set_nothing(played):
    assert played("# c_td = 10nF\n# part = 7\n" + ROWS, "BM3540-TNDB")[1] == []


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= 1\n", "= 2\n", "is 2 and this cellwarden reads 1; upgrade"),
        ("TNDB", "TNBD", "run.csv: part: unknown part"),
        ("10nF", "ten", "run.csv: the settings above its header: c_td"),
        ("# part = BM3540-TNDB\n", "", "names no part; give --part"),
    ],
)
def test_a_wrong_comment_is_named(played, old, new, words):
    with pytest.raises(cellwarden.InputError, match=words):
        played(HEAD.replace(old, new) + ROWS)


def test_a_chip_file_is_named_without_its_folder_and_found_beside_the_run(played, tmp_path):
    head = saved_lines(configure(DW01A))
    assert head == "# cellwarden_format = 1\n# part = dw01a.toml\n"
    shutil.copy(DW01A, tmp_path)
    assert played(head + "time_s,cell1_v\n0,3.7\n1,3.7\n")[0] == "DW01A"
