#!/usr/bin/env python3
"""A program for `muster agent --vehicle`, with a pretend aircraft. docs/robots.md describes the lines that it speaks.

To fly a real one, replace `Aircraft` with calls to its autopilot and its sensor.
"""

import argparse
import json
import math
import queue
import sys
import threading
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Message = dict[str, Any]

TICK_SECS = 0.1
CLIMB_M_PER_S = 4.0
ENDURANCE_SECS = 1500.0
METRES_PER_DEGREE = 111_320.0


@dataclass
class Aircraft:
    """Flies in straight lines over flat ground, and does only what it is told."""

    longitude: float
    latitude: float
    ground_m: float
    height_m: float = 0.0
    heading_degrees: float = 0.0
    battery: float = 1.0

    def offset_m(self, place: Message) -> tuple[float, float]:
        east = (place["longitude"] - self.longitude) * math.cos(math.radians(self.latitude))
        return east * METRES_PER_DEGREE, (place["latitude"] - self.latitude) * METRES_PER_DEGREE

    def advance(self, place: Message, height_m: float, speed_m_per_s: float, secs: float) -> bool:
        """Flies straight towards a place that has an altitude, and else climbs first. Returns whether it is there."""
        self.battery = max(0.0, self.battery - secs / ENDURANCE_SECS)
        east, north = self.offset_m(place)
        rise_m = place.get("altitude_m", self.ground_m + height_m) - self.ground_m - self.height_m
        climbs_first = "altitude_m" not in place and abs(rise_m) > 0.01
        forwards_secs = 0.0 if climbs_first else math.hypot(east, north) / speed_m_per_s
        share = min(1.0, secs / max(forwards_secs, abs(rise_m) / CLIMB_M_PER_S, 1e-9))
        self.height_m += share * rise_m
        if climbs_first:
            return False
        if east or north:
            self.heading_degrees = math.degrees(math.atan2(east, north)) % 360
        self.longitude += share * (place["longitude"] - self.longitude)
        self.latitude += share * (place["latitude"] - self.latitude)
        return share == 1.0

    def wait(self, secs: float) -> None:
        """Hovering takes battery. On the ground, somebody changes it."""
        self.battery = max(0.0, self.battery - secs / ENDURANCE_SECS) if self.height_m > 0.01 else 1.0

    def sense(self, swath_m: float) -> list[str]:
        """A row of ground points across the track, as lines of a CSV file."""
        heading = math.radians(self.heading_degrees)
        east = math.cos(heading) / METRES_PER_DEGREE / math.cos(math.radians(self.latitude))
        north = -math.sin(heading) / METRES_PER_DEGREE
        across = range(-int(swath_m / 2), int(swath_m / 2) + 1)
        return [f"{self.longitude + m * east:.8f},{self.latitude + m * north:.8f},{self.ground_m}" for m in across]


def say(kind: str, **fields: object) -> None:
    print(json.dumps({"type": kind, **fields}), flush=True)


class Vehicle:
    def __init__(self, aircraft: Aircraft, time_factor: float) -> None:
        self.aircraft = aircraft
        self.time_factor = time_factor
        self.inbox: queue.Queue[Message | None] = queue.Queue()

    def listen(self) -> None:
        for line in sys.stdin:
            self.inbox.put(json.loads(line))
        self.inbox.put(None)

    def report(self) -> None:
        at = self.aircraft
        say(
            "position",
            longitude=at.longitude,
            latitude=at.latitude,
            altitude_m=at.ground_m + at.height_m,
            height_m=round(at.height_m, 2),
            heading_degrees=at.heading_degrees,
            battery=at.battery,
        )

    def hear(self, secs: float) -> Message:
        """The agent's next message, or an empty one if none comes in time."""
        try:
            message = self.inbox.get(timeout=secs)
        except queue.Empty:
            return {}
        if message is None:
            # The agent has gone. A real aircraft would be sent home here.
            sys.exit(0)
        return message

    def follow(self, action: Message, points: list[str]) -> bool:
        """Flies an action's path. Returns False if it is aborted."""
        here = {"longitude": self.aircraft.longitude, "latitude": self.aircraft.latitude}
        targets = [(place, action["height_m"]) for place in action["path"] or [here]]
        if action["action"] == "land":
            end = targets[-1][0]
            targets.append(({"longitude": end["longitude"], "latitude": end["latitude"]}, 0.0))
        paused = False
        for reached, (place, height_m) in enumerate(targets):
            say("progress", id=action["id"], share=reached / len(targets))
            arrived = False
            while not arrived:
                order = self.hear(TICK_SECS if paused else TICK_SECS / self.time_factor)
                if order.get("id") == action["id"]:
                    if order["type"] == "abort":
                        return False
                    paused = order["type"] == "pause"
                if not paused:
                    arrived = self.aircraft.advance(place, height_m, action["speed_m_per_s"], TICK_SECS)
                    if action["action"] == "search-area" and reached > action["first_lane"]:
                        points += self.aircraft.sense(action["swath_m"])
                else:
                    self.aircraft.wait(TICK_SECS)
                self.report()
        return True

    def perform(self, action: Message) -> None:
        points: list[str] = []
        finished = self.follow(action, points)
        if points:
            scan = Path(action["folder"]) / "scan.csv"
            scan.write_text("\n".join(["longitude,latitude,height", *points]) + "\n", encoding="utf-8")
            say("file", id=action["id"], path=str(scan))
        if finished:
            say("done", id=action["id"])
        else:
            say("failed", id=action["id"], reason="it was aborted")

    def run(self) -> None:
        threading.Thread(target=self.listen, daemon=True).start()
        say(
            "hello",
            version=1,
            name="Example quadcopter",
            home={"longitude": self.aircraft.longitude, "latitude": self.aircraft.latitude},
            max_speed_m_per_s=12,
            climb_m_per_s=CLIMB_M_PER_S,
            endurance_secs=ENDURANCE_SECS,
            sensors=["lidar"],
            sensor_range_m=45,
            simulated=True,
            time_factor=self.time_factor,
        )
        while True:
            self.report()
            message = self.hear(1.0)
            if message.get("type") == "action":
                self.perform(message)
            else:
                self.aircraft.wait(1.0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--home", default="15.571,58.393,70", metavar="LON,LAT,ALT", help="where it stands at first")
    parser.add_argument("--time-factor", type=float, default=10.0, help="how many times faster than life it flies")
    arguments = parser.parse_args()
    longitude, latitude, ground_m = (float(number) for number in arguments.home.split(","))
    Vehicle(Aircraft(longitude, latitude, ground_m), arguments.time_factor).run()


if __name__ == "__main__":
    main()
