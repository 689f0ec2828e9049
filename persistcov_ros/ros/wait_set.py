"""Waits for a node's messages and takes them, at a fraction of the cost of rclpy's executor.

This is the only use of rclpy's private interface, and it follows `rclpy.wait_for_message`.
package.xml and setup.cfg therefore hold rclpy to version 7 (Jazzy).
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation as _rclpy


def wait_for_ready(
    node: Any, seconds: float, ignored: Collection[Any] = ()
) -> tuple[list[Any], bool]:
    """The subscriptions that have messages, and whether a service or a client has one."""
    readers = [reader for reader in node.subscriptions if reader not in ignored]
    services, clients = [*node.services], [*node.clients]
    sizes = len(readers), 0, 0, len(clients), len(services), 0
    waits = _rclpy.WaitSet(*sizes, node.context.handle)
    try:
        waits.clear_entities()
        for add, entities in (
            (waits.add_subscription, readers),
            (waits.add_service, services),
            (waits.add_client, clients),
        ):
            for entity in entities:
                add(entity.handle)
        waits.wait(round(max(seconds, 0.0) * 1e9))
        ready = waits.get_ready_entities("subscription")
        calls = waits.get_ready_entities("service") or waits.get_ready_entities("client")
    finally:
        waits.destroy_when_not_in_use()
    return [reader for reader in readers if reader.handle.pointer in ready], bool(calls)


def deliver_queued(subscription: Any) -> None:
    """Run its callback for every message in its queue."""
    for _ in range(subscription.qos_profile.depth):
        with subscription.handle:
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
        if taken is None:
            return
        subscription.callback(taken[0])
