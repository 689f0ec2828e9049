"""Safety rules 1 to 4 and 7, between the real planner and real bridges."""

import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from benchmarks.campaign.oracle import fly_over_bad_network
from benchmarks.campaign.scenario import arena
from persistcov_ros.model.mission import PLANNERS
from persistcov_ros.sim.bus import Network

NETWORKS = st.builds(
    Network,
    loss=st.sampled_from([0.1, 0.3, 0.6, 0.9, 1.0]),
    delay=st.sampled_from([0.0, 0.3, 0.8, 1.5, 4.0]),
    repeats=st.sampled_from([0.0, 0.5]),
)


@pytest.mark.usefixtures("first_patrol_only")
@pytest.mark.parametrize("planner", PLANNERS)
@settings(max_examples=5, phases=[Phase.explicit, Phase.generate])
@given(network=NETWORKS, seed=st.integers(0, 10**6))
@example(network=Network(0.3, 1.5, 0.2), seed=0)
def test_committed_plans_never_conflict_whatever_is_lost_late_or_reordered(planner, network, seed):
    oracle = fly_over_bad_network(arena(planner=planner), network, seed, 100)
    assert oracle.violations == []
    assert oracle.taken > 12
