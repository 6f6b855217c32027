import pytest

from pipelines.errors import Refusal
from pipelines.files import remove_scratch, writing_atomically
from pipelines.inputs import expand


def named(folder, *names):
    folder.mkdir(exist_ok=True)
    for name in names:
        (folder / name).touch()
    return folder


def test_a_folder_gives_its_inputs_in_natural_order_without_our_outputs(tmp_path):
    ours = ("summary.csv", "latest-summary.csv", "图2.overlay.png", ".hidden.png", "~$open.csv", "notes.doc")
    named(tmp_path, "图10.png", "图2.PNG", "test summary.csv", *ours)
    assert [file.name for file in expand([tmp_path], {".png", ".csv"})] == ["test summary.csv", "图2.PNG", "图10.png"]


def test_brackets_in_a_pattern_are_a_name_first_and_a_set_otherwise(tmp_path):
    folder = named(tmp_path / "[2024] 样品", "a.png")
    named(tmp_path, "1.png", "2.png", "3.png")
    assert expand([folder / "*.png"], ()) == [folder / "a.png"]
    assert expand([tmp_path / "[13].png", tmp_path / "1.png"], ()) == [tmp_path / "1.png", tmp_path / "3.png"]
    assert expand([tmp_path / "*.tif"], ()) == [tmp_path / "*.tif"]


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    path = tmp_path / "summary.csv"
    path.write_bytes(b"old")
    with pytest.raises(Refusal, match="No space"), writing_atomically(path) as stream:
        stream.write(b"half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("summary.csv", b"old")]


def test_only_our_own_scratch_is_cleared_away(tmp_path):
    remove_scratch(named(tmp_path, f".{'a' * 32}.part", "download.part"))
    assert [file.name for file in tmp_path.iterdir()] == ["download.part"]
