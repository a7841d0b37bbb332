"""Times `align` and `compare` beside small_gicp, Open3D and py4dgeo, and on ten times the points.

Usage: time_pairs.py MUSTER SCENE
"""

import json
import os
import select
import shutil
import subprocess
import sys
import tempfile
import time

import laspy
import numpy as np
import open3d
import py4dgeo
import small_gicp

from known_pairs import Home, halves, moved, overlapping, read, with_heap, write

ROUNDS = 7
THREADS = os.cpu_count()
# Each level's voxel, and its greatest distance between partners. Of seven series that come within 5 cm, it is the fastest.
LEVELS = [(4, 15), (2, 2)]

muster, scene_path = sys.argv[1:]
crs, scene = read(scene_path)
rng = np.random.default_rng(1)
py4dgeo.set_num_threads(THREADS)


def timed(work, *args):
    began = time.perf_counter()
    result = work(*args)
    return time.perf_counter() - began, result


def timed_command(home, *args):
    """The seconds of the whole command, its answer, and its peak memory in MiB."""
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as answer:
        child = subprocess.Popen([muster, "--home", "home", "--json", *args], cwd=home.folder, stdout=answer)
        ended = os.pidfd_open(child.pid)
        while not select.select([ended], [], [], 0.02)[0]:
            with open(f"/proc/{child.pid}/status") as status:
                peak = max([peak, *(int(line.split()[1]) for line in status if line.startswith("VmHWM"))])
        seconds = time.perf_counter() - began
        os.close(ended)
        assert child.wait() == 0
        answer.seek(0)
        return seconds, json.load(answer), peak / 1024


def report(what, rounds):
    for name in rounds[0]:
        values = sorted(each[name] for each in rounds)
        print(f"{what}, {name}: {values[len(values) // 2]:.3f} ({values[0]:.3f} to {values[-1]:.3f})", flush=True)


def add_pair(home, clouds):
    shutil.rmtree(home.folder / "home", ignore_errors=True)
    for name, xyz in zip("ab", clouds, strict=True):
        write(home.folder / f"{name}.laz", crs, xyz)
        home.run("import", f"{name}.laz")


def read_pair(folder):
    """Near the origin, where single precision is enough."""
    fixed, moving = (laspy.read(folder / f"{name}.laz").xyz for name in "ab")
    return fixed - fixed[0], moving - fixed[0], fixed[0]


def by_peer(folder, register):
    """The peer gets only the strip in common, and the median difference in height there as its start."""
    fixed, moving, origin = read_pair(folder)
    low, high = np.maximum(fixed.min(0), moving.min(0))[:2], np.minimum(fixed.max(0), moving.max(0))[:2]
    strips = [xyz[((xyz[:, :2] > low - 15) & (xyz[:, :2] < high + 15)).all(1)] for xyz in (fixed, moving)]
    start = np.eye(4)
    start[2, 3] = np.median(strips[0][:, 2]) - np.median(strips[1][:, 2])
    return register(*strips, start), origin


def with_small_gicp(fixed, moving, pose):
    prepared = {}
    for voxel, reach in LEVELS:
        if voxel not in prepared:
            prepared[voxel] = [small_gicp.preprocess_points(xyz, voxel, 10, THREADS) for xyz in (fixed, moving)]
        (target, tree), (source, _) = prepared[voxel]
        options = {"max_correspondence_distance": reach, "num_threads": THREADS, "rotation_epsilon": 1e-5}
        pose = small_gicp.align(target, source, tree, pose, "GICP", **options).T_target_source
    return pose


def with_open3d(fixed, moving, pose):
    registration = open3d.pipelines.registration
    target, source = (open3d.geometry.PointCloud(open3d.utility.Vector3dVector(xyz)) for xyz in (fixed, moving))
    for voxel, reach in LEVELS:
        coarse = target.voxel_down_sample(voxel)
        coarse.estimate_normals(open3d.geometry.KDTreeSearchParamKNN(10))
        method = registration.TransformationEstimationPointToPlane(registration.TukeyLoss(reach))
        criteria = registration.ICPConvergenceCriteria(1e-4, 1e-4, 30)
        fit = registration.registration_icp(source.voxel_down_sample(voxel), coarse, reach, pose, method, criteria)
        pose = fit.transformation
    return pose


def with_m3c2(folder):
    """Its core points are one of each square metre. Returns the share of those with a significant change of 25 cm."""
    before, after, _ = read_pair(folder)
    cells = np.floor(before[:, :2]).astype(np.int64)
    cores = before[np.unique(cells[:, 0] * 100_000 + cells[:, 1], return_index=True)[1]]
    epochs = (py4dgeo.Epoch(before), py4dgeo.Epoch(after))
    m3c2 = py4dgeo.M3C2(epochs=epochs, corepoints=cores, cyl_radius=1.0, normal_radii=[2.0], max_distance=8.0)
    distances, doubts = m3c2.run()
    return np.mean(np.abs(distances) > np.maximum(doubts["lodetection"], 0.25))


def tiled(xyz):
    """Ten copies in two rows. Every other one is mirrored, so that the ground does not repeat itself nearby."""
    low, size = xyz.min(0), np.ptp(xyz, axis=0)
    return np.concatenate(
        [low + np.abs(xyz - low - size * [x % 2, y, 0]) + size * [x, y, 0] for x in range(5) for y in range(2)]
    )


def align_pair(home, xyz):
    fixed, truth = overlapping(xyz, rng, 90)
    moving = moved(truth, [7, -7, 60], [1, 2, -2] if xyz is scene else [0.2, 0.4, -0.4])
    add_pair(home, [fixed, moving])
    print(f"align: {len(fixed)} and {len(moving)} points")
    return moving, truth


def align_round(home, moving, truth, peers):
    seconds, _, mib = timed_command(home, "align", "b")
    figures = {"Muster, s": seconds, "Muster, MiB": mib}
    if peers:
        figures["Muster, worst m"] = home.worst_error_m("b", truth)
    home.run("align", "b", "--undo")
    for name, register in peers.items():
        theirs, (pose, origin) = timed(by_peer, home.folder, register)
        worst = np.linalg.norm((moving - origin) @ pose[:3, :3].T + pose[:3, 3] + origin - truth, axis=1).max()
        figures |= {f"{name}, s": theirs, f"{name} over Muster": theirs / seconds, f"{name}, worst m": worst}
    return figures


def compare_pair(home, xyz):
    before, after = halves(xyz, rng)
    middle = scene.mean(0)[:2]
    add_pair(
        home, [before, with_heap(with_heap(after, middle + [-120, -150], 20, -1500), middle + [100, 60], 16, 1800)]
    )


def compare_round(home, has_peer):
    seconds, found, mib = timed_command(home, "compare", "a", "b")
    mound, pit, *false = found["changes"]
    figures = {"Muster, s": seconds, "Muster, MiB": mib, "pit, m3": pit["volume_m3"], "mound, m3": mound["volume_m3"]}
    figures["false, %"] = 100 * sum(change["area_m2"] for change in false) / found["compared_m2"]
    figures["unclear, %"] = 100 * found["unclear_m2"] / found["compared_m2"]
    figures["cell, m"] = found["dataset"]["resolution_m"]
    if has_peer:
        theirs, share = timed(with_m3c2, home.folder)
        figures |= {"M3C2, s": theirs, "M3C2 over Muster": theirs / seconds, "M3C2 changed, %": 100 * share}
    return figures


def with_ratio(large, small):
    return [
        each | {"over the scene": each["Muster, s"] / own["Muster, s"]} for each, own in zip(large, small, strict=True)
    ]


with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    home = Home(muster, folder)
    pair = align_pair(home, scene)
    small = [align_round(home, *pair, {"small_gicp": with_small_gicp, "Open3D": with_open3d}) for _ in range(ROUNDS)]
    report("align", small)
    pair = align_pair(home, tiled(scene))
    report("align, ten times", with_ratio([align_round(home, *pair, {}) for _ in range(ROUNDS)], small))
    home.run("align", "b")
    print(f"align, ten times, worst m: {home.worst_error_m('b', pair[1]):.3f}")

    compare_pair(home, scene)
    report("compare", small := [compare_round(home, True) for _ in range(ROUNDS)])
    compare_pair(home, tiled(scene))
    report("compare, ten times", with_ratio([compare_round(home, False) for _ in range(ROUNDS)], small))
