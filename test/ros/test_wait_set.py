"""The one use of rclpy's private interface, against the rclpy that is installed."""

from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

import pytest
import rclpy
from support.flights import free_domain, wait_for

from persistcov_ros.model.messages import Event, Level
from persistcov_ros.ros.endpoint import Endpoint
from persistcov_ros.ros.interface_build import SOURCES
from persistcov_ros.ros.network import dds_environment
from persistcov_ros.ros.wait_set import deliver_queued, wait_for_ready


@pytest.fixture
def endpoint(monkeypatch):
    for name, value in dds_environment(lan=False).items():
        monkeypatch.setenv(name, value)
    domain, held = free_domain()
    arguments = ["--ros-args", "--disable-external-lib-logs"]
    with held, closing(Endpoint("_test", arguments, domain)) as endpoint:
        yield endpoint


def test_the_installed_rclpy_is_within_the_cap_in_package_xml():
    def numbers(version):
        return tuple(map(int, version.split(".")))

    manifests = (folder / "share/rclpy/package.xml" for folder in Path(rclpy.__file__).parents)
    installed = ElementTree.parse(next(filter(Path.exists, manifests))).findtext("version")
    cap = ElementTree.parse(SOURCES / "package.xml").find("exec_depend[.='rclpy']").attrib
    assert numbers(cap["version_gte"]) <= numbers(installed) < numbers(cap["version_lt"])


def test_queued_messages_make_a_subscription_ready_and_are_delivered_in_order(endpoint):
    received, sent = [], [Event(float(k), Level.INFO, "kind", "text") for k in range(50)]
    subscription = endpoint.subscribe(Event, received.append)
    wait_for(endpoint.advertise(Event).get_subscription_count, "discovery")
    assert wait_for_ready(endpoint.node, 0.0) == ([], False)
    for event in sent:
        endpoint.publish(event)
    while len(received) < len(sent):
        assert wait_for_ready(endpoint.node, 60.0) == ([subscription], False)
        deliver_queued(subscription)
    assert received == sent


def test_a_service_request_is_noticed(endpoint):
    from rcl_interfaces.srv import ListParameters

    client = endpoint.node.create_client(ListParameters, "_test/list_parameters")
    wait_for(client.service_is_ready, "discovery")
    client.call_async(ListParameters.Request())
    assert wait_for_ready(endpoint.node, 60.0) == ([], True)


def test_a_subscription_that_does_not_wake_is_served_when_the_spin_ends(endpoint):
    received, event = [], Event(1.0, Level.INFO, "kind", "text")
    subscription = endpoint.subscribe(Event, received.append, wakes=False)
    wait_for(endpoint.advertise(Event).get_subscription_count, "discovery")
    endpoint.publish(event)
    assert wait_for_ready(endpoint.node, 60.0) == ([subscription], False)
    assert wait_for_ready(endpoint.node, 0.0, [subscription]) == ([], False)
    endpoint.spin()
    assert received == [event]
