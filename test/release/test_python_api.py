"""The public Python API is what docs/python-api.md says."""

import re
import subprocess
import sys

import pytest
from support.paths import ROOT

import persistcov_ros as pc

PAGE = (ROOT / "docs" / "python-api.md").read_text()


@pytest.mark.usefixtures("first_patrol_only")
def test_the_example_runs_and_a_third_vehicle_helps(monkeypatch, capsys):
    (example,) = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    monkeypatch.chdir(ROOT)
    exec(example, {})
    said = capsys.readouterr().out
    two, three = map(float, re.findall(r"criticality ([\d.]+), .* broken: none", said))
    assert 0 < three < two < 1


def test_the_page_lists_exactly_the_public_names():
    assert sorted(re.findall(r"^\| `(\w+)[(`]", PAGE, re.MULTILINE)) == pc.__all__
    assert [getattr(pc, name).__name__ for name in pc.__all__] == pc.__all__
    with pytest.raises(AttributeError):
        pc.World  # noqa: B018


def test_the_package_and_the_commands_help_load_no_heavy_library():
    script = "import sys, persistcov_ros.cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "numba", "shapely", "pydantic", "rclpy"} & set(loaded)
