"""Exports plans over a real scene, has MAVSDK import them, and measures what it read against the scene's own points.

Usage: plans.py MUSTER SCENE
"""

import json
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import laspy
import numpy as np
import pyproj
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw

WAYPOINT, LAND, TAKE_OFF, SPEED, TRIGGER, FENCE_CORNER = 16, 21, 22, 178, 206, 5002
CLIMB_M_PER_S = 3.0
CELL_M = 0.5

muster, scene_path = sys.argv[1:]
scene = laspy.read(scene_path)
to_scene = pyproj.Transformer.from_crs(4326, scene.header.parse_crs().to_2d(), always_xy=True)
corner = np.array([scene.x.min(), scene.y.min()]) - 300
tops = np.full((3600, 3600), -np.inf)
cells = ((np.column_stack([scene.x, scene.y]) - corner) / CELL_M).astype(int)
np.maximum.at(tops, (cells[:, 0], cells[:, 1]), np.asarray(scene.z))


def highest(at, radius_m):
    x, y = ((at - corner) / CELL_M).astype(int)
    reach = int(radius_m / CELL_M)
    disc = np.hypot(*np.ogrid[-reach : reach + 1, -reach : reach + 1]) <= reach
    return tops[x - reach : x + reach + 1, y - reach : y + reach + 1][disc].max()


def measure(items):
    """Each metre of the legs that go forwards: its place, its clearance, and its height over what is straight below."""
    samples, speed, before = [], None, None
    for item in items:
        if item.command == SPEED:
            speed = item.param2
        if item.command not in (TAKE_OFF, WAYPOINT):
            continue
        assert item.frame in (3, 6), "heights are above home"
        at = np.array(to_scene.transform(item.y / 1e7, item.x / 1e7))
        if before is None:
            ground = highest(at, 0.5)
        elif (length := np.linalg.norm(at - before[0])) > 0.05:
            assert abs(item.z - before[1]) <= CLIMB_M_PER_S * length / speed + 0.2, "a climb is too steep"
            for share in np.linspace(0, 1, int(length) + 2):
                place, altitude = (
                    before[0] + (at - before[0]) * share,
                    ground + before[1] + (item.z - before[1]) * share,
                )
                samples.append([*place, altitude - highest(place, 10), altitude - highest(place, 1)])
        before = at, item.z
    return np.array(samples)


with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
    probe.bind(("127.0.0.1", 0))
    port = probe.getsockname()[1]
station = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
station.add_any_connection(f"udpin://127.0.0.1:{port}")
autopilot = Mavsdk(Configuration.create_with_component_type(ComponentType.AUTOPILOT))
autopilot.add_any_connection(f"udpout://127.0.0.1:{port}")
autopilot.server_component()
importer = MissionRaw(station.first_autopilot(60.0))

with tempfile.TemporaryDirectory() as folder:

    def run(*args):
        command = [muster, "--home", "home", "--json", *args]
        return json.loads(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)

    def export(*flags):
        answer = run("task", "export", "task.json", "-o", "out.plan", *flags)
        missions = [importer.import_qgroundcontrol_mission(str(Path(folder, name))) for name in answer["files"]]
        assert sum(len(mission.mission_items) for mission in missions) == answer["items"]
        for mission in missions:
            commands = [item.command for item in mission.mission_items]
            assert commands[:2] == [TAKE_OFF, SPEED] and commands.count(TAKE_OFF) == 1 and commands.count(TRIGGER) == 2
        samples = np.concatenate([measure(mission.mission_items) for mission in missions])
        least, median = samples[:, 2].min(), np.median(samples[np.isfinite(samples[:, 3]), 3])
        print(f"{flags}: {answer['items']} items, least clearance {least:.1f} m, median height {median:.1f} m")
        assert least >= 20 and median < 70 and answer["least_clearance_m"] <= least + 1
        return answer, missions, samples

    west, south, east, north = run("import", scene_path)[0]["bbox"]

    def box(left, bottom, right, top):
        lons, lats = np.interp([left, right], [0, 1], [west, east]), np.interp([bottom, top], [0, 1], [south, north])
        return f"{lons[0]},{lats[0]},{lons[1]},{lats[1]}"

    run("incident", "start", "Rockfall")
    run("task", "plan", "--region", box(0, 0, 1, 1), "--height", "40", "-o", "task.json")
    export()

    zone = box(0.55, 0.3, 0.7, 0.5)
    run("keep-out", "add", "Helicopter", zone)
    start = ",".join(box(0.4, 0.2, 1, 1).split(",")[:2])
    answer, missions, samples = export("--endurance", "12", "--aircraft", "m3e", "--start", start)
    assert len(missions) > 1 and all(mission.mission_items[-1].command == LAND for mission in missions)
    assert all([item.command for item in mission.geofence_items] == [FENCE_CORNER] * 4 for mission in missions)
    assert 0.01 < answer["resolution_m"] < 0.02 and answer["return_height_m"] > 60
    lon0, lat0, lon1, lat1 = map(float, zone.split(","))
    lons, lats = to_scene.transform(samples[:, 0], samples[:, 1], direction="INVERSE")
    assert not ((lons > lon0) & (lons < lon1) & (lats > lat0) & (lats < lat1)).any()
