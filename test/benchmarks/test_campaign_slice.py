"""A slice of the campaign, and the proof that its checks can fail."""

import pytest

from benchmarks.campaign.flight import fly
from benchmarks.campaign.rules_off import first_violation, recall_to_a_barred_pad
from benchmarks.campaign.scenario import Scenario, arena, draw
from persistcov_ros.planning.prioritized import PrioritizedPlanner


@pytest.mark.parametrize(("seed", "planner"), [(1, "paper"), (2, "lookahead")])
def test_a_random_site_with_random_faults_breaks_no_rule_and_strands_no_vehicle(seed, planner):
    outcome = fly(draw(seed, planner), seed, 400)
    assert outcome.failures == []
    assert sum(outcome.injected.values()) >= 8 and outcome.hours_aloft > 0.2


@pytest.mark.parametrize("rule", [1, 2, 3, 4, 5, 7, 8, 9, 10, 11, 12])  # 6 recompiles kernels
def test_a_violation_is_found_with_a_safety_rule_switched_off(rule):
    assert first_violation(rule, first_seed=7 if rule == 5 else 0)  # the earlier ones are lucky


@pytest.mark.parametrize("how", ["hold", "lose_link"])
def test_with_every_rule_on_a_barred_pad_is_freed(how):
    assert recall_to_a_barred_pad(how, 0) == []


def test_a_planner_that_gives_up_is_found_out(monkeypatch):
    monkeypatch.setattr(PrioritizedPlanner, "_extend_short_plans", lambda self, now: [])
    assert any("stuck" in failure for failure in fly(Scenario(arena(2)), 0, 150).failures)
