"""The comparison with the last release. Its measures take too long to be run here."""

import subprocess
import sys

import pytest

from benchmarks.growth import town
from benchmarks.versions import plain_text, released
from persistcov_ros.files.mission.mission_file import parse_mission


def test_a_copy_without_the_history_has_no_release(tmp_path):
    subprocess.run(["git", "init", "-q", tmp_path], check=True)
    assert released(tmp_path / "release", repository=tmp_path) is None
    assert not (tmp_path / "release").exists()


def test_both_versions_read_the_town_and_the_release_runs_its_own_code(tmp_path):
    mission, file = town(2, 4, 5.0), tmp_path / "town.yaml"
    file.write_text(plain_text(mission))
    read = parse_mission(file.read_text())
    assert read.site.open_air.equals(mission.site.open_air) and read.vehicles == mission.vehicles
    if (release := released(tmp_path / "release")) is None:
        pytest.skip("needs the repository's history")
    code = f"import persistcov_ros as p; print(p.__file__, len(p.load_mission('{file}').vehicles))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], env=release.environment, cwd="/"
    )
    assert printed.decode().split() == [str(release.root / "persistcov_ros/__init__.py"), "2"]
