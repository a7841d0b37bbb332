"""Pairs of clouds with a known answer, made by splitting a real one at random and moving or changing one half."""

import json
import subprocess
from pathlib import Path

import laspy
import numpy as np


def read(path):
    cloud = laspy.read(path)
    return cloud.header.parse_crs(), cloud.xyz


def write(path, crs, xyz):
    """Each point's number goes in its colour, so that it can be found again in an export."""
    header = laspy.LasHeader(point_format=7, version="1.4")
    header.offsets, header.scales = xyz.min(0).round(), [0.001] * 3
    header.add_crs(crs)
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = xyz.T
    cloud.red, cloud.green = np.divmod(np.arange(len(xyz)), 1 << 16)
    cloud.write(path)


def read_in_order(path):
    cloud = laspy.read(path)
    return cloud.xyz[np.argsort((np.asarray(cloud.red, dtype=np.int64) << 16) + cloud.green)]


def halves(xyz, rng):
    is_first = rng.random(len(xyz)) < 0.5
    return xyz[is_first], xyz[~is_first]


def overlapping(xyz, rng, bearing_degrees, common=0.2):
    """Two parts of equal size, side by side along a bearing. Each has this share of its ground in common with the other.

    There each has half of the points, and elsewhere 65%. So of the scene each has a million.
    """
    along = xyz[:, :2] @ [np.sin(np.radians(bearing_degrees)), np.cos(np.radians(bearing_degrees))]
    low, high = np.quantile(along, [1 - 1 / (2 - common), 1 / (2 - common)])
    is_first = rng.random(len(xyz)) < 0.5
    is_kept = (along > low) & (along < high) | (rng.random(len(xyz)) < 0.65)
    return xyz[is_kept & (along < high) & (is_first | (along <= low))], xyz[
        is_kept & (along > low) & (~is_first | (along >= high))
    ]


def moved(xyz, shift_m, axis_degrees):
    angle = np.radians(np.linalg.norm(axis_degrees))
    cross = np.cross(np.eye(3), np.radians(axis_degrees) / (angle or 1))
    rotation = np.eye(3) + np.sin(angle) * cross + (1 - np.cos(angle)) * cross @ cross
    return (xyz - xyz.mean(0)) @ rotation.T + xyz.mean(0) + shift_m


def with_heap(xyz, centre, radius_m, volume_m3):
    """A negative volume digs a pit."""
    share = np.minimum(((xyz[:, :2] - centre) ** 2).sum(1) / radius_m**2, 1)
    return xyz + np.outer(1 - share, [0, 0, 2 * volume_m3 / (np.pi * radius_m**2)])


class Home:
    def __init__(self, muster, folder):
        self.muster, self.folder = muster, Path(folder)

    def attempt(self, *args):
        command = [self.muster, "--home", "home", "--json", *args]
        return subprocess.run(command, cwd=self.folder, check=False, capture_output=True, text=True)

    def run(self, *args):
        done = self.attempt(*args)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def add(self, name, crs, xyz, *flags):
        write(self.folder / f"{name}.las", crs, xyz)
        return self.run("import", f"{name}.las", *flags)[0]

    def worst_error_m(self, name, truth):
        self.run("export", name, "-o", "exported.las")
        return np.linalg.norm(read_in_order(self.folder / "exported.las") - truth, axis=1).max()
