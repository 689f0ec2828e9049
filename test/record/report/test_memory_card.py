"""Files from a memory card are matched to the record, and confirm what was only triggered."""

import time
from dataclasses import replace

import numpy as np
import pytest
from PIL import ExifTags, Image
from support.cameras import CAMERA
from support.run_folders import SPOT_WATCH, START, over_the_spot, record, with_vehicles

from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.messages import Picture
from persistcov_ros.model.sensing.camera import PictureStatus
from persistcov_ros.record.report.memory_card import match_files
from persistcov_ros.record.report.time_matching import match_times
from persistcov_ros.record.results import finish_run, write_results
from persistcov_ros.record.store.reader import read_run
from persistcov_ros.record.store.writer import RunWriter

MISSION = with_vehicles(SPOT_WATCH, camera=replace(CAMERA, interval=2.0))
TIMES = {"alpha": np.arange(11.3, 60, 2), "bravo": np.arange(12.6, 40, 2)}


def picture(name, number, address=""):
    t = TIMES[name][number]
    place = over_the_spot(name == "bravo", t)
    return Picture(name, START + t, place, 0.0, number, PictureStatus.TRIGGERED, address)


def recorded(folder, address=lambda number: ""):
    writer = record(folder / "run", 60, MISSION, over_the_spot)
    for name, times in TIMES.items():
        for number in range(len(times)):
            writer.write(picture(name, number, address(number)))
    return finish_run(writer, report=False), read_run(folder / "run")


def save(path, taken=None):
    exif = Image.Exif()
    if taken is not None:
        written = time.strftime("%Y:%m:%d %H:%M:%S", time.gmtime(taken))
        exif.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.DateTimeOriginal] = written
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (8, 8)).save(path, "JPEG", exif=exif)


def numbers(run, matches):
    return {path.stem: run.pictures[k][1:7:5] for k, path in matches.files.items()}


def test_triggered_pictures_prove_nothing_until_their_files_are_found_by_time(tmp_path):
    summary, run = recorded(tmp_path)
    assert summary["verdict"] == "unproven"
    assert "only triggered" in summary["reason"]
    kept = [number for number in range(25) if number != 7]  # the shutter missed one
    for file, number in enumerate(kept):
        save(tmp_path / f"card/DSC{file}.JPG", 946_684_800.4 + TIMES["alpha"][number])
    save(tmp_path / "card/holiday.jpg", 900_000_000)
    (tmp_path / "card/DSC3.ARW").write_bytes(b"raw")
    (tmp_path / "card/._DSC3.JPG").write_bytes(b"macOS")
    matches = match_files(run, tmp_path / "card")
    assert numbers(run, matches) == {f"DSC{f}": ("alpha", n) for f, n in enumerate(kept)}
    assert write_results(matches.confirm(run))["verdict"] == "kept"


def test_two_cards_with_the_same_names_need_a_folder_each(tmp_path):
    _, run = recorded(tmp_path, lambda number: f"http://camera/get?file=100/IMG%20{number}.JPG")
    for name in TIMES:
        save(tmp_path / f"cards/{name.upper()}/100/img 3.jpg")
    assert sorted(run.pictures[k][1:7:5] for k in match_files(run, tmp_path / "cards").files) == [
        ("alpha", 3),
        ("bravo", 3),
    ]
    save(tmp_path / "one/IMG 3.JPG")
    matches = match_files(run, tmp_path / "one")
    assert not matches.files
    assert "a folder of its name" in matches.notes[0]


def test_files_with_no_time_are_matched_in_order_only_if_none_is_missing(tmp_path):
    _, run = recorded(tmp_path)
    for number in range(14):
        save(tmp_path / f"card/p{number}.jpg")
    found = numbers(run, match_files(run, tmp_path / "card"))
    assert found == {f"p{number}": ("bravo", number) for number in range(14)}
    (tmp_path / "card/p5.jpg").write_bytes(b"")
    assert not match_files(run, tmp_path / "card").files


def test_times_that_fit_in_several_ways_are_not_matched():
    rows = np.arange(0.0, 100.0, 2.0)
    assert match_times(rows + 5000, rows, 2.0) == [(k, k) for k in range(50)]
    assert not match_times(rows[:30] + 5000, rows, 2.0)  # it died, or started late
    assert not match_times(np.arange(0.0, 300.0, 2.0), rows, 2.0)  # another flight's card


@pytest.mark.parametrize(("folder", "words"), [("nowhere", "no folder"), ("run", "no pictures")])
def test_a_folder_without_pictures_is_refused(tmp_path, folder, words):
    with pytest.raises(BadInput, match=words):
        match_files(recorded(tmp_path)[1], tmp_path / folder)


def test_a_restarted_system_manager_records_no_picture_twice(tmp_path):
    recorded(tmp_path)
    writer = RunWriter(tmp_path / "run", MISSION, resume=True)
    writer.write(picture("alpha", 24))
    writer.write(picture("alpha", 24, '=odd, "name"'))
    run = writer.close()
    assert not run.damage
    assert [p.address for p in run.pictures if p.number == 24] == ["", '\'=odd, "name"']
