"""Built-in vehicles in a process of their own, which the graph takes for real ones.

Run it with a mission file and the names of the vehicles to switch on. It prints where each truly
is when it has disarmed.
"""

import sys
import time

from persistcov_ros.files.mission.mission_file import load_mission
from persistcov_ros.sim.mavlink.server import PERIOD, VehicleServer

if __name__ == "__main__":
    mission = load_mission(sys.argv[1])
    server = VehicleServer(mission)
    for spec in mission.vehicles:
        if spec.name in sys.argv[2:]:
            server.add(spec)
    armed = set()
    while True:
        server.step(time.monotonic())
        for name, served in server.vehicles.items():
            if served.vehicle.autopilot.commander.armed:
                armed.add(name)
            elif name in armed:
                armed.remove(name)
                print(name, "disarmed at", *served.vehicle.position, flush=True)
        time.sleep(PERIOD)
