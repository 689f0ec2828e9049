import json
import math
import re
import shlex
from itertools import combinations

import numpy as np
import pytest
import shapely
import yaml
from matplotlib import font_manager
from support import area_files as f
from support.area_files import BARN, FIELD, HOME, save
from support.command import persistcov
from support.paths import AREAS, public_area_file
from support.scorer import score_run
from typer.testing import CliRunner

from persistcov_ros.cli.main import app
from persistcov_ros.feasibility import fleet_size
from persistcov_ros.feasibility.assessment import assess
from persistcov_ros.files.mission.mission_file import load_mission, parse_mission
from persistcov_ros.files.site_plot import plot_site
from persistcov_ros.files.starter import sizing
from persistcov_ros.files.starter.first_mission import build_first_mission
from persistcov_ros.files.starter.site_import import import_site
from persistcov_ros.model.errors import BadInput
from persistcov_ros.model.frames import Origin

PUBLIC = [
    *("mavsdk_survey.plan", "px4_geofence_avoid.plan", "qgc_PolygonGood.kml", "togeojson_hole.kml"),
    *("dji_mapping3d.kmz", "f2c_two_fields.json", "trajgenpy_flat_terrain.geojson"),
    *("solaris_buildings_utm16n.geojson", "flightplanning_utm23s.shp", "pymavlink_fence-110.txt"),
]
EXPECTED = json.loads((AREAS / "expected.json").read_text())


def run(*arguments):
    """In this process, which saves starting Python each time."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def started(folder, name, content, *options):
    said = run("init", save(folder, name, content), "--out", folder / "m.yaml", *options).output
    return load_mission(folder / "m.yaml"), said


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_file_gives_its_areas_and_then_flies_within_the_rules(tmp_path, name):
    expected = json.loads(public_area_file("expected.json").read_text())[name]
    run("init", public_area_file(name), "--out", tmp_path / "m.yaml")
    found = json.loads(run("check", tmp_path / "m.yaml", "--json").stdout)
    for key in ("zone_area_m2", "keep_out_area_m2"):
        assert found[key] == pytest.approx(expected[key], rel=0.001)
    centre = Origin(expected["centroid_lat"], expected["centroid_lon"])
    assert math.hypot(*centre.to_local(found["centroid_lat"], found["centroid_lon"])) < 0.1
    run("simulate", tmp_path / "m.yaml", "--duration", "2min", "--out", tmp_path / "run")
    verdict = score_run(tmp_path / "run")
    assert verdict["broken"] == []
    assert verdict["never_seen_share"] < 0.95
    assert verdict["floor"] == pytest.approx(found["floor"], abs=1e-4)


def test_the_other_public_files_are_refused(tmp_path):
    expected = json.loads(public_area_file("expected.json").read_text())
    for name in expected.keys() - PUBLIC:
        assert expected[name] == {"refuse": True}
        with pytest.raises(BadInput, match=name):
            run("init", public_area_file(name), "--out", tmp_path / "m.yaml")
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def any_assessment():
    return assess(parse_mission(f.MISSION))


@pytest.mark.parametrize("name", [name for name in EXPECTED if "refuse" not in EXPECTED[name]])
def test_each_kind_of_file_gives_its_areas(tmp_path, monkeypatch, any_assessment, name):
    expected = EXPECTED[name]
    monkeypatch.chdir(AREAS)
    # The patrols' search takes seconds, and has its own tests.
    monkeypatch.setattr(sizing, "assess", lambda _: any_assessment)
    run(
        "init",
        name,
        "--out",
        tmp_path / "m.yaml",
        "--vehicles",
        2,
        *expected.get("options", "").split(),
    )
    mission = load_mission(tmp_path / "m.yaml")
    zones, keep_outs = (
        shapely.union_all([area.polygon for area in areas])
        for areas in (mission.site.zones, mission.site.keep_out)
    )
    assert zones.area == pytest.approx(expected["zone_area_m2"], rel=0.001)
    assert keep_outs.area == pytest.approx(expected["keep_out_area_m2"], rel=0.001)
    centre = mission.origin.to_local(expected["centroid_lat"], expected["centroid_lon"])
    assert math.dist(centre, zones.centroid.coords[0]) < 0.5
    if "lifetime_s" in expected:
        assert mission.site.zones[0].lifetime == expected["lifetime_s"]


def test_a_doubt_comes_last_stays_in_the_mission_and_its_advice_settles_it(tmp_path):
    text = f.geojson(f.feature(FIELD), f.feature(BARN, name="Joe's silo"))
    mission, said = started(tmp_path, "my site.json", text, "--vehicles", 1)
    assert not mission.site.keep_out
    assert said.index("CHECK BEFORE YOU FLY") > said.index("cell size")
    assert "# CHECK:" in (tmp_path / "m.yaml").read_text()
    advice = shlex.split(re.search("add (--role .*) or", said)[1])
    mission, said = started(tmp_path, "my site.json", text, "--vehicles", 1, "--force", *advice)
    assert [area.name for area in mission.site.keep_out] == ["Joe's silo"]
    assert "CHECK" not in said + (tmp_path / "m.yaml").read_text()


def test_every_shape_is_listed_and_a_large_file_shows_progress(tmp_path):
    sheds = [f.feature(f.moved(BARN, k / 2000, 0.002), nfz=1, note="x " * 4000) for k in range(30)]
    _, said = started(tmp_path, "a.json", f.geojson(f.feature(FIELD), *sheds), "--vehicles", 1)
    assert said.count("\nkeep-out: ") == 30
    assert said.startswith("Reading the area files...\nPlacing pads among 31 shapes...")


def test_with_very_many_shapes_init_only_estimates_the_fleet_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(fleet_size, "_MANY_SHAPES", 1)
    monkeypatch.setattr(fleet_size, "promise_of", lambda *_, **__: pytest.fail("it searched"))
    _, said = started(tmp_path, "a.kml", f.texts()["site.kml"], "--lifetime", 20, "--vehicles", 2)
    assert "only `persistcov check` tries" in said
    assert "too small" in run("check", tmp_path / "m.yaml").stdout


def test_lines_are_written_as_lines(tmp_path):
    road, wire = f.feature(FIELD[:3], "LineString"), f.feature(BARN[2:], "LineString", nfz=1)
    options = ("--width", "30ft", "--keep-out-width", 6, "--vehicles", 1)
    started(tmp_path, "a.json", f.geojson(road, wire), *options)
    written = yaml.safe_load((tmp_path / "m.yaml").read_text())
    shapes = [(len(s["line"]), s["width"]) for s in written["zones"] + written["keep_out"]]
    assert shapes == [(3, 9.144), (2, 6)]


def test_airspace_over_the_site_stops_init_until_it_is_known_to_be_above_a_ceiling(tmp_path):
    airspace = save(tmp_path, "a.txt", "AC D\nAN TMA\nAL 500m MSL\nV X=47:24N 8:32E\nDC 5\n")
    options = ("a.poly", f.point_list(FIELD), "--keep-out", airspace, "--vehicles", 1)
    with pytest.raises(BadInput, match=r"(?s)whole site.*'TMA'.*=ignore.*--ground-level"):
        started(tmp_path, *options)
    mission, said = started(tmp_path, *options, "--ground-level", 410)
    assert (mission.ceiling, mission.site.keep_out) == (90, ())
    assert "above all flight" in said


def test_init_says_what_it_took_for_what_and_applies_its_options(tmp_path):
    shed = save(tmp_path, "shed.poly", f.point_list([(x, y + 0.001) for x, y in BARN]))
    options = ("--lifetime", "1:30", "--vehicles", 7, "--keep-out", shed)
    mission, said = started(tmp_path, "a.plan", f.texts()["site.plan"], *options)
    assert [zone.lifetime for zone in mission.site.zones] == [90]
    assert (len(mission.site.keep_out), len(mission.vehicles)) == (2, 7)
    assert mission.vehicles[0].home == pytest.approx(mission.origin.to_local(*HOME[::-1]), abs=0.01)
    for words in ("it is a survey", "exclusion fence", "shed.poly", "planned home", "6 placed"):
        assert words in said


@pytest.mark.parametrize(
    ("home", "why"),
    [((8.543, 47.6), "22.0 km from"), ((8.5412, 47.4005), "in a keep-out"), ((0, 0), "no usable")],
)
def test_pads_are_placed_apart_and_clear_of_edges_where_the_home_is_no_use(tmp_path, home, why):
    text = f.plan(None, [(FIELD, True), (BARN, False)], home=home)
    mission, said = started(tmp_path, "a.plan", text, "--vehicles", 12)
    pads = [spec.home for spec in mission.vehicles]
    assert why in said
    assert min(math.dist(*pair) for pair in combinations(pads, 2)) >= 25
    assert mission.site.open_air.buffer(-14).contains(shapely.MultiPoint(pads))


def test_on_a_long_site_the_pads_are_in_the_middle_so_that_both_ends_are_reached_in_time():
    imported = import_site(AREAS / "strip.geojson", [], [])
    mission = build_first_mission(AREAS / "strip.geojson", imported, 240.0, 4, []).mission
    pads = shapely.points([spec.home for spec in mission.vehicles])
    assert shapely.hausdorff_distance(pads, mission.site.zones[0].polygon).max() < 6 * 240


def test_a_fence_with_no_room_for_the_pads_says_how_many_fit(tmp_path):
    with pytest.raises(BadInput, match=r"room for \d pads"):
        started(tmp_path, "a.plan", f.plan(None, [(BARN, True)]), "--vehicles", 20)


def test_a_site_of_10_km_and_50_000_vertices(tmp_path):
    angle = np.linspace(0, 2 * np.pi, 50_000, endpoint=False)
    radius = 0.045 + 0.001 * np.sin(40 * angle)
    ring = np.column_stack([8 + 1.47 * radius * np.cos(angle), 47 + radius * np.sin(angle)])
    mission, _ = started(tmp_path, "a.poly", f.point_list(ring.tolist()))
    assert mission.site.zones[0].polygon.area == pytest.approx(f.geodesic_area(ring), rel=1e-5)
    assert mission.site.cell_size == 10


def test_nothing_is_overwritten_unasked(tmp_path):
    area, out = save(tmp_path, "a.kml", f.texts()["site.kml"]), save(tmp_path, "m.yaml", "mine")
    done = persistcov("init", area, "--out", out)
    assert (done.returncode, out.read_text()) == (2, "mine")
    assert "--force" in done.stderr
    assert "Traceback" not in done.stderr
    for bad in ((save(tmp_path, "b.kml", "<kml/>"), "--out", out), (area, "--out", area)):
        with pytest.raises(BadInput):
            run("init", *bad, "--force")
    assert out.read_text() == "mine"
    run("init", area, "--out", out, "--force")
    assert load_mission(out).name == "a"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.kml", "b.kml", "m.yaml"]


def test_a_name_that_no_font_can_draw_is_warned_of(tmp_path, monkeypatch, any_assessment):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    mission = parse_mission(f.MISSION.replace("name: one", "name: 田んぼ"))
    (warning,) = plot_site(mission, any_assessment, tmp_path / "site.png")
    assert "'田んぼ', so they are drawn as boxes" in warning


def test_a_name_is_drawn_in_another_font_that_has_its_letters(
    tmp_path, monkeypatch, any_assessment
):
    stix = font_manager.findfont("STIXGeneral")  # comes with matplotlib
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    mission = parse_mission(f.MISSION + "name: \N{HIRAGANA LETTER NO}")
    assert plot_site(mission, any_assessment, tmp_path / "site.svg") == []
    assert "STIXGeneral" in (tmp_path / "site.svg").read_text()


def test_check_gives_its_verdict_and_draws_the_site(tmp_path):
    said = run("check", save(tmp_path, "field.yaml", f.MISSION)).stdout
    assert "The fleet is big enough" in said
    hasty = f.MISSION.replace("5 min", "10 s").replace("[40, 10]", "[15, 10]")
    path = save(tmp_path, "m.yaml", hasty.replace("field", r"'$\bad{$ 田'"))
    said = run("check", path, "--plot", tmp_path / "site.svg").stdout
    assert "The fleet is too small" in said
    assert "one and two are too close" in said
    assert "pad at fault" in (tmp_path / "site.svg").read_text()
