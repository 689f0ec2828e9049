"""Each benchmark runs, and what the comparisons lean on is sound."""

import math
from dataclasses import replace

import pytest

from benchmarks import deconfliction, sites
from benchmarks.__main__ import PARTS, main
from benchmarks.flights import fly
from benchmarks.followers import follow
from benchmarks.harness import given, planned_by
from benchmarks.survey.lawnmower import SHARINGS, Settings, Survey
from persistcov_ros.scoring.metrics import score


@pytest.mark.usefixtures("first_patrol_only")
@pytest.mark.parametrize("part", [part for part in PARTS if part not in ("commands", "release")])
def test_a_part_prints_its_table(part, tmp_path, capsys):
    if part == "lattice":
        pytest.importorskip("ompl", reason="OMPL comes with the `bench` extra")
    main([part, "--quick", "--jobs", "1", "--images", str(tmp_path)])
    printed = capsys.readouterr().out
    rows = [line for line in printed.splitlines() if line.startswith("|")]
    assert len(rows) >= 3 and "nan" not in "".join(rows)
    assert printed.count("Picture:") == len(list(tmp_path.glob("*.png")))


def test_an_unknown_part_is_refused_with_the_known_ones(capsys):
    with pytest.raises(SystemExit):
        main(["speed"])
    assert "no part is called speed: choose from coverage" in capsys.readouterr().err


@pytest.mark.parametrize("sharing", SHARINGS)
@pytest.mark.parametrize("mission", [given("paper-small"), sites.generate(2)], ids=lambda m: m.name)
def test_the_lawnmower_keeps_the_limits_and_the_airspace_and_sees_everything(mission, sharing):
    tracks = Survey(mission, 900.0).fly(Settings(math.radians(20), sharing))
    figures = score(mission, tracks).figures(limits=True)
    assert set(figures["broken"]) <= {"separation"}  # a survey does not deconflict
    assert figures["share_of_limits"]["max_speed"] == pytest.approx(1.0, abs=0.01)
    assert max(figures["share_of_limits"].values()) < 1.05
    assert figures["never_seen_share"] < 0.001


def test_followers_keep_the_hard_rules_and_cover_as_ideal_vehicles_do():
    mission = planned_by(given("paper-small", 2), "paper")
    mission = replace(mission, altitude=5.0)  # followers do not climb
    quick, whole = (each(mission, 240.0, 120.0).score.figures(True) for each in (follow, fly))
    assert not quick["broken"]
    assert quick["mean_criticality"] == pytest.approx(whole["mean_criticality"], rel=0.15)


def test_vehicles_collide_without_checking_and_not_under_global_deconfliction():
    schemes = deconfliction.UNCHECKED, deconfliction.GLOBAL
    unchecked, checked = (deconfliction.measure(scheme, 8.0, 0, 300.0)[0] for scheme in schemes)
    assert unchecked > 0 and checked == 0
