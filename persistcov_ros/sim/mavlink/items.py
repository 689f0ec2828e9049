"""A built-in vehicle's fence, mission and rally points, behind MAVLink's mission protocol."""

from __future__ import annotations

import shapely

from persistcov_ros.mavlink.wire import Message, mavlink

_TRANSFER_TIMEOUT = 5.0  # s
_POLYGONS = {
    mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION: True,
    mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION: False,
}


class ItemStore:
    """One list of mission items. As on PX4, the old list stands until the new one is complete."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.items: list[Message] = []
        self.changed = False
        self.id = 0  # another for each list that it is given
        self.uploads_to_lose = 0  # acknowledged and not kept, as in a race between PX4's ports
        self._incoming: list[Message] = []
        self._expected = 0
        self._heard_at = 0.0

    def answer(self, request: Message, now: float = 0.0) -> list[Message]:
        """As on PX4, an unfinished upload bars the next, until it is cancelled or left alone."""
        to, kind = (request.get_srcSystem(), request.get_srcComponent()), request.mission_type
        busy = len(self._incoming) < self._expected and now - self._heard_at < _TRANSFER_TIMEOUT
        if request.get_type() in ("MISSION_COUNT", "MISSION_ITEM_INT"):
            self._heard_at = now
        match request.get_type():
            case "MISSION_ACK" if busy and request.type == mavlink.MAV_MISSION_OPERATION_CANCELLED:
                self._incoming, self._expected = [], 0
                return []
            case "MISSION_COUNT" if busy and self._incoming:
                return [mavlink.MAVLink_mission_ack_message(*to, mavlink.MAV_MISSION_ERROR, kind)]
            case "MISSION_REQUEST_LIST" | "MISSION_CLEAR_ALL" if busy:
                return []
            case "MISSION_REQUEST_LIST":
                return [mavlink.MAVLink_mission_count_message(*to, len(self.items), kind)]
            case "MISSION_REQUEST_INT" if request.seq < len(self.items):
                item = self.items[request.seq]
                item.target_system, item.target_component = to
                return [item]
            case "MISSION_COUNT" if request.count > self.capacity:
                return [
                    mavlink.MAVLink_mission_ack_message(*to, mavlink.MAV_MISSION_NO_SPACE, kind)
                ]
            case "MISSION_COUNT" | "MISSION_CLEAR_ALL":
                self._incoming, self._expected = [], getattr(request, "count", 0)
            case "MISSION_ITEM_INT":
                if request.seq == len(self._incoming) < self._expected:
                    self._incoming.append(request)
            case _:
                return []
        if len(self._incoming) < self._expected:
            return [mavlink.MAVLink_mission_request_int_message(*to, len(self._incoming), kind)]
        if self.uploads_to_lose:
            self.uploads_to_lose -= 1
        else:
            self.items, self.changed, self.id = self._incoming, True, self.id + 1
        return [mavlink.MAVLink_mission_ack_message(*to, mavlink.MAV_MISSION_ACCEPTED, kind)]


class FenceStore(ItemStore):
    """Stores an uploaded fence and enforces its polygons."""

    def __init__(self) -> None:
        super().__init__(capacity=64)
        self._enforced: list[tuple[bool, shapely.Polygon]] = []

    def allows(self, lat: float, lon: float) -> bool:
        return all(shapely.contains_xy(area, lon, lat) == inside for inside, area in self._enforced)

    def load(self, home: tuple[float, float]) -> bool:
        """As on PX4, a polygon that would shut out home stays stored, and is not enforced."""
        self.changed, polygons, at = False, [], 0
        while at < len(self.items):
            first = self.items[at]
            size = max(int(first.param1), 1) if first.command in _POLYGONS else 1
            points = [(item.y / 1e7, item.x / 1e7) for item in self.items[at : at + size]]
            if len(points) >= 3:
                polygons.append((_POLYGONS[first.command], shapely.Polygon(points)))
            at += size
        self._enforced = [p for p in polygons if shapely.contains_xy(p[1], *home[::-1]) == p[0]]
        return len(self._enforced) == len(polygons)


def landing_pattern(items: list[Message]) -> list[Message]:
    """The waypoints from the start of a mission's landing, and the landing; none without one."""
    commands = [item.command for item in items]
    if mavlink.MAV_CMD_NAV_LAND not in commands:
        return []
    last = commands.index(mavlink.MAV_CMD_NAV_LAND)
    marked = mavlink.MAV_CMD_DO_LAND_START in commands[:last]
    first = commands.index(mavlink.MAV_CMD_DO_LAND_START) if marked else last
    return [item for item in items[first : last + 1] if item.frame != mavlink.MAV_FRAME_MISSION]
