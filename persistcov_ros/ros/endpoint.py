"""An rclpy node that sends and receives the model's values."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.context import Context
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions

from persistcov_ros.model.errors import BadInput
from persistcov_ros.ros import cdr, interfaces
from persistcov_ros.ros.conversion import from_ros, to_ros
from persistcov_ros.ros.topics import TOPICS, Topic
from persistcov_ros.ros.wait_set import deliver_queued, wait_for_ready

T = TypeVar("T")

_EXECUTOR_EVERY = 2.0  # s


class Endpoint:
    """An rclpy node whose topics carry the model's dataclasses.

    Callbacks run only inside `spin` and `rest`, in the thread that calls them.
    """

    def __init__(self, name: str, arguments: list[str] | None, domain: int | None) -> None:
        interfaces.load()
        self._context = Context()
        rclpy.init(
            args=arguments,
            context=self._context,
            domain_id=domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node(name, context=self._context)
        self.root = PurePosixPath(self.node.get_namespace())  # the graph's namespace
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._publishers: dict[str, Any] = {}
        self._unhurried: list[Any] = []  # the subscriptions that end no wait
        self._executor_due = 0.0

    def close(self) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    @property
    def domain(self) -> int:
        return int(self._context.get_domain_id())

    def parameter(self, name: str, default: T, description: str) -> T:
        """Declare a parameter that is set when the node starts, and give its value."""
        descriptor = ParameterDescriptor(description=description, read_only=True)
        try:
            value: T = self.node.declare_parameter(name, default, descriptor).value
        except InvalidParameterTypeException:
            raise BadInput(f"the parameter `{name}` takes a {type(default).__name__}.") from None
        return value

    def advertise(self, kind: type, topic: Topic | None = None) -> Any:
        """Do this early: a message that is sent before its readers are found is lost."""
        name, qos = topic or TOPICS[kind]
        if name not in self._publishers:
            message_type = interfaces.message_type(kind.__name__)
            self._publishers[name] = self.node.create_publisher(
                message_type, self.full_name(name), qos
            )
        return self._publishers[name]

    def advertise_ros(self, message_type: Any, topic: Topic) -> Any:
        return self.node.create_publisher(message_type, self.full_name(topic.name), topic.qos)

    def publish(self, value: Any, topic: Topic | None = None) -> None:
        kind = type(value)
        message = cdr.to_bytes(value) if cdr.is_plain(kind) else to_ros(value)
        self.advertise(kind, topic).publish(message)

    def subscribe(
        self,
        kind: type[T],
        callback: Callable[[T], object],
        topic: Topic | None = None,
        wakes: bool = True,
    ) -> Any:
        """Unless it `wakes`, a message waits until `spin` ends anyway, which is far cheaper."""
        topic, message_type = topic or TOPICS[kind], interfaces.message_type(kind.__name__)
        raw = cdr.is_plain(kind)

        def read(message: Any) -> T:
            if raw and message.startswith(cdr.HEADER[:2]):
                return cdr.from_bytes(kind, message)
            return from_ros(kind, deserialize_message(message, message_type) if raw else message)

        def convert(message: Any) -> None:
            try:
                value = read(message)
            except (ValueError, RuntimeError) as error:  # the second is rclpy's
                text = f"dropped a message on {topic.name}: {error}"
                self.node.get_logger().warning(text, throttle_duration_sec=5.0)
            else:
                callback(value)

        name = self.full_name(topic.name)
        subscription = self.node.create_subscription(
            message_type, name, convert, topic.qos, raw=raw
        )
        if not wakes:
            self._unhurried.append(subscription)
        return subscription

    def subscribe_ros(self, message_type: Any, callback: Callable[[Any], Any], topic: Topic) -> Any:
        name = self.full_name(topic.name)
        return self.node.create_subscription(message_type, name, callback, topic.qos)

    def unsubscribe(self, subscription: Any) -> None:
        self._unhurried = [each for each in self._unhurried if each is not subscription]
        self.node.destroy_subscription(subscription)

    def spin(self, seconds: float = 0.0) -> None:
        """Wait at most this long for something to arrive, then deliver all that has.

        A turn of rclpy's executor costs more than all else that a bridge does, and delivers one
        message. So it runs only for services, and now and then for rclpy's own warnings.
        """
        ready, calls = wait_for_ready(self.node, seconds, self._unhurried)
        for subscription in (*ready, *self._unhurried):
            deliver_queued(subscription)
        if calls or time.monotonic() >= self._executor_due:
            self._executor_due = time.monotonic() + _EXECUTOR_EVERY
            self._executor.spin_once(0.0)

    def rest(self, seconds: float) -> None:
        """Wait this long, then deliver: cheaper than `spin` for a node that hears the fleet."""
        time.sleep(max(seconds, 0.0))
        self.spin()

    def full_name(self, name: str) -> str:
        return str(self.root / name)
