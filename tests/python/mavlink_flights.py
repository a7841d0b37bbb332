"""Flies tasks over MAVLink, as an operator and a pilot would.

Usage: mavlink_flights.py MUSTER [SCENARIO…]   runs them side by side, by default all
       mavlink_flights.py --pair PORT          two aircraft on one port, whose pilots start when their number is typed
"""

import json
import math
import os
import socket
import subprocess
import sys
import tempfile
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np
import rasterio

from autopilots import (
    GROUND_M,
    LAND,
    SET_MODE,
    TAKE_OFF,
    TRIGGER,
    WAYPOINT,
    Copter,
    MavsdkAircraft,
    SerialRadio,
    TcpRadio,
    UdpRadio,
)

HOME = (15.571, 58.393)
FIELD = "15.572,58.3935,15.5745,58.3945"
LOSS = 0.2


def eventually(what, found):
    deadline = time.monotonic() + 120
    while not (value := found()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.15)
    return value


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Team:
    """An operator, and an agent that is an aircraft."""

    def __init__(self, folder):
        self.folder, self.agents, self.task = Path(folder), [], None

    def start(self, *flags):
        self.flags = ["--connect", self.agent("OP").split()[-1], "--mavlink", *flags]
        self.agent("UAV", *self.flags)

    def restart_drone(self):
        self.agents[-1].kill()
        self.agents[-1].wait()
        self.agent("UAV", *self.flags)

    def agent(self, name, *flags):
        command = [sys.argv[1], "--home", self.folder / name, "agent", "--name", name, "--no-discovery", *flags]
        self.agents.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        return self.agents[-1].stdout.readline()

    def run(self, *args, home="OP", fails=False):
        command = [sys.argv[1], "--home", self.folder / home, *args, "--json"]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.folder, check=False)
        assert fails is None or (done.returncode != 0) == fails, (args, done.stdout, done.stderr)
        return json.loads(done.stdout or "null")

    def drone(self):
        return next(iter(self.run("status")["peers"]), {})

    def autopilot(self, what, holds):
        return eventually(what, lambda: (it := self.drone().get("autopilot")) and holds(it) and it)

    def await_ready(self):
        return self.autopilot("it is ready", lambda it: not it["unable"] and it["battery"] and it["gps_fix"])

    def search(self, fails=False):
        self.run("task", "plan", "--region", FIELD, "--type", "images", "-o", "task.json")
        task = self.run("task", "run", "task.json", "--detach", fails=fails)
        self.task = task["id"]
        return json.dumps(task)

    def node(self, name="search-area"):
        return next(node for node in self.run("task", "show", self.task, fails=None)["nodes"] if node["name"] == name)

    def await_node(self, state, words="", name="search-area"):
        def found():
            node = self.node(name)
            assert node["state"] == state or node["state"] not in ("failed", "succeeded", "aborted"), node
            return node["state"] == state and words in (node["reason"] or "") and node

        return eventually(f"{name} is {state}: {words}", found)

    def launch(self, aircraft):
        """Returns once the aircraft is on its lanes, and flies them slowly."""
        self.await_ready()
        self.search()
        self.await_node("running", "waits for the pilot to arm and start it")
        aircraft.speed, aircraft.flown = 60.0, []
        aircraft.start_mission()
        eventually("it searches", lambda: any(item.command == TRIGGER for item in aircraft.flown))
        aircraft.speed = 3.0
        self.autopilot("it flies", lambda it: it["step"] == "flying")

    def recall(self):
        eventually("the recall is acknowledged", lambda: self.run("recall", "UAV", fails=None)["acknowledged"])


def assert_never_armed(radio):
    """Muster's only commands ask for a mode, or for a message."""
    assert {command.command for command in radio.commands()} <= {SET_MODE, 511}


def whole_task(team):
    port = free_port()
    team.start(f"udp:127.0.0.1:{port}")
    assert "has not heard its aircraft" in team.search(fails=True)
    radio = UdpRadio(port, LOSS)
    aircraft = MavsdkAircraft(radio, HOME)
    told = team.await_ready()
    assert (told["armed"], told["gps_fix"], told["satellites"]) == (False, "3D", 14) and told["age_secs"] < 10, told
    assert told["battery"] in (0.89, 0.9) and abs(team.drone()["telemetry"]["longitude"] - HOME[0]) < 1e-6
    # One has another system id, and one has been left with the same.
    others = [MavsdkAircraft(UdpRadio(port), (15.58, 58.4), system) for system in (2, 1)]
    team.autopilot("it warns", lambda it: any("same system id" in warning["text"] for warning in it["warnings"]))

    def cut_once(message):
        if message.get_type() == "MISSION_ITEM_INT" and message.seq == 5:
            radio.is_cut, radio.on_message = True, lambda _: None

    radio.on_message = cut_once
    team.search()
    team.await_node("running", "does not hear its aircraft")
    assert not aircraft.items
    radio.is_cut = False
    team.await_node("running", "waits for the pilot to arm and start it")
    assert not aircraft.is_armed and not radio.commands()
    mission, uploads = list(aircraft.items), aircraft.uploads
    assert (mission[0].command, mission[-1].command) == (TAKE_OFF, LAND)
    read_back = {message.seq for message in radio.sent_up if message.get_type() == "MISSION_REQUEST_INT"}
    assert read_back == set(range(len(mission)))
    assert [item.param1 > 0 for item in mission if item.command == TRIGGER] == [True, False]

    aircraft.start_mission()
    shares = set()
    eventually(
        "it has searched", lambda: (node := team.node()) and shares.add(node["progress"]) or node["state"] != "running"
    )
    team.await_node("succeeded", "once its pictures are imported")
    assert len(shares - {None, 0.0}) >= 2, shares
    team.await_node("succeeded", name="land")
    eventually("it is home", aircraft.is_home)
    assert aircraft.uploads == uploads, "the way home was aboard already"
    assert_never_armed(radio)
    assert not any(other.radio.sent_up for other in others)


def refused_hold(team):
    port = free_port()
    team.start(f"udp:127.0.0.1:{port}", "--mavlink-system", "7")
    other = MavsdkAircraft(UdpRadio(port), (15.58, 58.4))
    aircraft = MavsdkAircraft(UdpRadio(port, LOSS, seed=2), HOME, system=7)
    team.launch(aircraft)
    team.run("task", "pause", team.task)
    eventually("the refusal shows", lambda: "refused to hold (temporarily rejected)" in str(team.node()["reason"]))
    team.run("task", "abort", team.task, fails=None)
    eventually("it returns", lambda: aircraft.mode == "return")
    team.autopilot("it says why", lambda it: any("own straight return" in each["text"] for each in it["warnings"]))
    aircraft.speed = 60.0
    eventually("it is home", aircraft.is_home)
    assert_never_armed(aircraft.radio)
    assert not other.radio.sent_up


def orders(team):
    radio = TcpRadio(LOSS, seed=3)
    aircraft = Copter(radio, HOME)
    aircraft.current = 9
    team.start(radio.link)
    team.launch(aircraft)
    assert aircraft.flown[0].command == TAKE_OFF and aircraft.flown[0].seq == 1, "item 0 is home"
    team.run("task", "pause", team.task)
    team.autopilot("it holds", lambda it: (it["step"], it["mode"], it["armed"]) == ("holding", "Brake", True))
    aircraft.refused_mode = "mission"
    team.run("task", "resume", team.task)
    team.await_node("running", "refused to fly the mission (failed): Mode change failed: requires position")
    aircraft.refused_mode = None
    team.autopilot("it goes on", lambda it: it["step"] == "flying")

    radio.is_cut = True
    team.autopilot("it is missed", lambda it: it["unable"] == "does not hear its aircraft")
    assert team.run("recall", "UAV", fails=True) == {"acknowledged": [], "unanswered": ["UAV"]}
    uploads, radio.is_cut = aircraft.uploads, False
    team.recall()
    team.await_node("aborted")
    eventually("it has a way home", lambda: aircraft.uploads > uploads and aircraft.mode == "mission")
    assert TAKE_OFF not in [item.command for item in aircraft.items]
    aircraft.speed = 60.0
    eventually("it is home", aircraft.is_home)
    assert_never_armed(radio)


def abort_and_restart(team):
    """MAVSDK does not say where its home is, so a restarted agent cannot plan the way there."""
    port = free_port()
    team.start(f"udp:127.0.0.1:{port}")
    aircraft = MavsdkAircraft(UdpRadio(port, LOSS, seed=7), HOME, holds=True)
    team.launch(aircraft)
    for order, mode in (("pause", "hold"), ("resume", "mission")):
        team.run("task", order, team.task)
        eventually(f"it is in {mode}", lambda mode=mode: aircraft.mode == mode)
    uploads, aircraft.speed = aircraft.uploads, 0.5
    team.run("task", "abort", team.task, fails=None)
    eventually("it has a way home", lambda: aircraft.uploads > uploads and aircraft.mode == "mission")
    team.autopilot("it comes home", lambda it: it["step"] == "flying_home")
    team.restart_drone()
    team.recall()
    eventually("it returns straight", lambda: aircraft.mode == "return")
    team.autopilot("it says why", lambda it: any("where its home is" in note["text"] for note in it["warnings"]))
    aircraft.speed = 60.0
    eventually("it is home", aircraft.is_home)
    assert_never_armed(aircraft.radio)


def restart_with_home(team):
    radio = TcpRadio(seed=10)
    team.start(radio.link)
    aircraft = Copter(radio, HOME)
    team.launch(aircraft)
    uploads = aircraft.uploads
    team.restart_drone()
    eventually("it has a way home", lambda: aircraft.uploads > uploads and aircraft.mode == "mission")
    aircraft.speed = 60.0
    eventually("it is home", aircraft.is_home)
    assert aircraft.flown[-1].command == LAND


def eager_pilot(team):
    """Who starts the mission as soon as it is written."""
    port = free_port()
    team.start(f"udp:127.0.0.1:{port}")
    aircraft = MavsdkAircraft(UdpRadio(port, LOSS, seed=9), HOME)
    team.await_ready()
    team.search()
    eventually("it is written", lambda: aircraft.uploads)
    aircraft.start_mission()
    team.await_node("succeeded", name="seq")


def skipped(team):
    """A failsafe goes straight to the mission's landing, and its mode shows only later."""
    radio = TcpRadio(seed=8)
    aircraft = Copter(radio, HOME)
    team.start(radio.link)
    team.launch(aircraft)
    aircraft.speed = 60.0
    eventually("it is far out", lambda: aircraft.metres_to(*HOME)[0] < -150)
    aircraft.speed, aircraft.current = 0.1, len(aircraft.items) - 1
    eventually("all of its path is behind it", lambda: (node := team.node())["progress"] == 1 or node["reason"])
    aircraft.mode = "return"
    team.await_node("failed", "has put it in RTL")


def takeover(team):
    radio = TcpRadio(LOSS, seed=4)
    aircraft = Copter(radio, HOME)
    team.start(radio.link)
    team.launch(aircraft)
    aircraft.set_mode("manual")
    team.await_node("failed", "its pilot or a failsafe has put it in Loiter")
    heard = len(radio.sent_up)
    assert team.run("recall", "UAV", fails=True)["unanswered"] == ["UAV"]
    # Nor does it take the aircraft back when the pilot goes on with the mission.
    aircraft.set_mode("mission")
    team.autopilot("the pilot flies", lambda it: (it["step"], it["mode"]) == ("pilot_flies", "Auto"))
    assert "is being flown by its pilot" in team.search(fails=True)
    aircraft.speed, aircraft.mode = 60.0, "return"
    eventually("it is home", aircraft.is_home)
    team.autopilot("it is idle", lambda it: it["step"] == "idle")
    for message in radio.sent_up[heard:]:
        assert message.get_type() in ("HEARTBEAT", "REQUEST_DATA_STREAM") or message.command == 511, message


def on_the_ground(team):
    radio = SerialRadio()
    aircraft = Copter(radio, HOME)
    aircraft.fix = 1
    team.start(radio.link)
    told = team.autopilot("it has no fix", lambda it: it["unable"] == "has no GPS fix")
    assert told["description"] == "ArduPilot quadcopter" and told["gps_fix"] == "none"
    aircraft.warn("PreArm: Compass not calibrated")
    team.autopilot("it warns", lambda it: it["warnings"] and it["warnings"][0]["text"].startswith("PreArm: Compass"))
    assert team.run("status", home="UAV")["links"][0]["dropped"] == 0
    with aircraft.lock:
        radio.write(b"\xfd\x09\x00\x00\x00\x01\x01\x00\x00\x00 noise on the line")
    eventually("that is counted", lambda: team.run("status", home="UAV")["links"][0]["dropped"] == 1)
    aircraft.fix, aircraft.room = 3, 5
    team.await_ready()
    assert "does not follow the ground" in team.search()
    team.await_node("failed", "refused the mission (no space): Only 5 items are supported")

    aircraft.room, aircraft.spoils = 700, True
    team.search()
    team.await_node("failed", "item 3 was read back other than it was sent")
    assert not aircraft.items

    # It would take off as soon as it had a mission.
    aircraft.spoils, uploads = False, aircraft.uploads
    aircraft.start_mission()
    team.autopilot("it is armed", lambda it: it["armed"] and it["mode"] == "Auto")
    team.search()
    team.await_node("running", "the pilot must disarm it")
    assert aircraft.uploads == uploads
    aircraft.arm(False)
    team.await_node("running", "waits for the pilot to arm and start it")
    team.run("task", "abort", team.task, fails=None)
    team.await_node("aborted")
    assert not aircraft.items and aircraft.height == 0

    aircraft.airframe = 1
    told = team.autopilot("it is a plane", lambda it: it["description"] == "ArduPilot aeroplane")
    assert told["mode"] == "Training" and "only shown" in team.search(fails=True) and team.drone()["telemetry"]


def lost_link(team):
    """An aircraft that hears no more ends its search, and comes home by itself. Flights in a row need one start."""
    radio = TcpRadio(seed=5)
    aircraft = Copter(radio, HOME)
    team.start(radio.link)
    team.await_ready()
    places = [{"longitude": 15.572, "latitude": 58.393}, {"longitude": 15.572, "latitude": 58.3938}]
    moves = [{"name": "move-to", "params": {"waypoint": place}} for place in places]
    (team.folder / "moves.json").write_text(json.dumps({"name": "seq", "children": moves}))
    team.task = team.run("task", "run", "moves.json", "--detach")["id"]
    team.await_node("running", "waits for the pilot", name="move-to")
    aircraft.start_mission()
    team.await_node("succeeded", name="seq")
    team.autopilot("it holds", lambda it: it["step"] == "holding")
    assert math.hypot(*aircraft.metres_to(15.572, 58.3938)) < 1

    team.search()
    eventually("it searches", lambda: any(item.command == TRIGGER and item.param1 for item in aircraft.flown))
    radio.is_cut = True
    eventually("it waits at the end", lambda: aircraft.waited > 0.2)
    aircraft.waited = 60.0
    eventually("it is home", aircraft.is_home)
    team.await_node("running", "does not hear its aircraft")
    aircraft.current, radio.is_cut = 1, False
    team.await_node("failed", "was not seen to fly all of its path")


def slope(team):
    """The ground rises eastwards by a third. The altitude is 25 m off when the flight is planned, and 40 m at its upload."""
    radio = TcpRadio(seed=6)
    aircraft = Copter(radio, HOME)
    aircraft.ground_m = GROUND_M + 25
    team.start(radio.link)
    step, rise = 5e-5, lambda lon: np.maximum(aircraft.metres_to(lon, HOME[1])[0] - 30, 0) / 3
    heights = np.tile(GROUND_M + rise(15.569 + step * (np.arange(160) + 0.5)), (100, 1))
    place = rasterio.Affine(step, 0, 15.569, 0, -step, 58.396)
    with rasterio.open(team.folder / "slope.tif", "w", "GTiff", 160, 100, 1, "EPSG:4326", place, "float32") as file:
        file.write(heights, 1)
    team.run("import", "slope.tif")
    team.await_ready()
    aircraft.start_mission()
    team.autopilot("it is armed", lambda it: it["armed"])
    assert "does not follow the ground" not in team.search()
    aircraft.ground_m += 15
    eventually("its altitude has drifted", lambda: team.drone()["telemetry"]["altitude_m"] == aircraft.ground_m)
    aircraft.arm(False)
    team.await_node("running", "waits for the pilot to arm and start it")
    path = np.array([[item.y / 1e7, item.z] for item in aircraft.items[1:] if item.command in (TAKE_OFF, WAYPOINT)])
    along = np.concatenate([np.linspace(start, end, 50) for start, end in pairwise(path)])
    clearance = along[:, 1] - rise(along[:, 0])
    assert rise(path[:, 0].max()) > 50 and clearance.min() >= 36 and np.median(clearance) < 55, clearance


SCENARIOS = [
    whole_task,
    refused_hold,
    orders,
    abort_and_restart,
    restart_with_home,
    eager_pilot,
    skipped,
    takeover,
    on_the_ground,
    lost_link,
    slope,
]


def passes(scenario):
    with tempfile.TemporaryDirectory() as folder:
        team, began = Team(folder), time.monotonic()
        try:
            scenario(team)
            print(f"{scenario.__name__}: passed in {time.monotonic() - began:.0f} s", flush=True)
            return True
        except Exception:  # noqa: BLE001
            print(scenario.__name__, traceback.format_exc(), team.drone(), team.task and team.node("seq"), flush=True)
            return False
        finally:
            for agent in team.agents:
                agent.kill()
                agent.wait()


def pair(port):
    homes = [HOME, (HOME[0] + 0.004, HOME[1])]
    both = [MavsdkAircraft(UdpRadio(port, LOSS, system), home, system) for system, home in enumerate(homes, 1)]
    for line in sys.stdin:
        both[int(line) - 1].start_mission()


if sys.argv[1] == "--pair":
    pair(int(sys.argv[2]))
else:
    chosen = [scenario for scenario in SCENARIOS if scenario.__name__ in sys.argv[2:] or not sys.argv[2:]]
    results = list(ThreadPoolExecutor(len(chosen)).map(passes, chosen))
    # MAVSDK's threads do not end by themselves.
    os._exit(0 if all(results) else 1)
os._exit(0)
