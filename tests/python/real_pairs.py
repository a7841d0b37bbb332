"""Lines up and compares real clouds, and measures the results against what is known of them.

Usage: real_pairs.py MUSTER SCENE PAIRS
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyproj

from known_pairs import Home, halves, moved, overlapping, read, read_in_order, with_heap

muster, scene_path, pairs = sys.argv[1], sys.argv[2], Path(sys.argv[3])
crs, scene = read(scene_path)
rng = np.random.default_rng(1)

with tempfile.TemporaryDirectory() as folder:
    home = Home(muster, folder)

    fixed, truth = overlapping(scene, rng, 90)
    home.add("west", crs, fixed)
    home.add("east", crs, moved(truth, [7, -7, 60], [1, 2, -2]))
    home.run("align", "east", "--to", "west")
    print(f"the scene: every point within {(error := home.worst_error_m('east', truth)):.3f} m")
    assert error < 0.05

    before, after = halves(scene, rng)
    middle = scene.mean(0)[:2]
    home.add("before", crs, before[::3])
    home.add("after", crs, with_heap(with_heap(after, middle + [-120, -150], 20, -1500), middle + [100, 60], 16, 1800))
    found = home.run("compare", "before", "after")
    mound, pit, *false = found["changes"]
    print(f"the scene: {pit['volume_m3']} and {mound['volume_m3']} m3, and {len(false)} false changes")
    assert abs(pit["volume_m3"] / -1500 - 1) < 0.1 and abs(mound["volume_m3"] / 1800 - 1) < 0.1
    assert sum(change["area_m2"] for change in false) < 0.001 * found["compared_m2"]
    assert not found["dataset"]["warnings"]

    # The two passes lie 17 cm apart as they are published.
    (_, first), (_, second) = (read(pairs / f"ign_town_pass{number}.laz") for number in (706, 707))
    home.add("706", pyproj.CRS(2154), first)
    home.add("707", pyproj.CRS(2154), moved(second, [4, -3, 2], [0, 0.5, 1]))
    home.run("align", "707", "--to", "706")
    home.run("export", "707", "-o", "707.las")
    print(
        f"two passes: {(error := np.linalg.norm(read_in_order(home.folder / '707.las') - second, axis=1).mean()):.3f} m"
    )
    assert error < 0.2
    found = home.run("compare", "706", "707")
    assert sum(change["area_m2"] for change in found["changes"]) < 12, "only a car has come or gone"

    # Gardens, with a strip of 10 to 20 m in common that a heap has partly buried. It may refuse, but must not mislead.
    gardens, fitted = read(pairs.parent / "clouds" / "ign_870000_6618000.laz")[1], 0
    for trial in range(16):
        fixed, truth = overlapping(gardens, rng, 90, 0.2 + 0.1 * (trial % 2))
        truth = with_heap(truth, truth[truth[:, 0] < fixed[:, 0].max(), :2][trial * 97], 6, 150)
        moving = moved(truth, [*rng.uniform(-7, 7, 2), 60], [0, 0, 3])
        home.add(f"fixed {trial}", pyproj.CRS(2154), fixed[:: 1 + 3 * (trial % 4 // 2)])
        home.add(f"moving {trial}", pyproj.CRS(2154), moving)
        done = home.attempt("align", f"moving {trial}", "--to", f"fixed {trial}")
        assert done.returncode == 0 or "cannot be lined up" in done.stderr, done.stderr
        if done.returncode == 0:
            found, error = json.loads(done.stdout), home.worst_error_m(f"moving {trial}", truth)
            before = np.linalg.norm((moving - truth)[:, :2], axis=1).max()
            assert error < (before if found["left_alone"] else 2 * found["uncertainty_m"]), (trial, error, found)
            fitted += not found["left_alone"]
    print(f"gardens: {fitted} of 16 fitted")
    assert fitted >= 5

    home.run("import", pairs / "gicp_source.ply", pairs / "gicp_target.ply", "--origin", "15,58,0")
    home.run("export", "gicp_source", "-o", "sweep.las")
    home.run("align", "gicp_source", "--to", "gicp_target")
    home.run("export", "gicp_source", "-o", "aligned.las")
    known = np.loadtxt(pairs / "gicp_T_target_source.txt")
    sweep, aligned = (read(home.folder / name)[1] for name in ("sweep.las", "aligned.las"))
    print(
        f"two sweeps: {(error := np.linalg.norm(sweep @ known[:3, :3].T + known[:3, 3] - aligned, axis=1).mean()):.3f} m"
    )
    assert error < 0.1

    # Their heights are in feet. The track was built anew, so nothing there can tell an alignment.
    home.run("import", pairs / "autzen-bmx-2010.las", pairs / "autzen-bmx-2023.las")
    assert "no good fit" in home.attempt("align", "autzen-bmx-2023", "--to", "autzen-bmx-2010").stderr
    found = home.run("compare", "autzen-bmx-2010", "autzen-bmx-2023")
    rise_m = sum(change["volume_m3"] for change in found["changes"]) / found["compared_m2"]
    (_, old), (_, new) = (read(pairs / f"autzen-bmx-{year}.las") for year in (2010, 2023))
    nearest = np.linalg.norm(old[:, None, :2] - new[:, :2], axis=2).argmin(1)
    plain_m = np.mean(new[nearest, 2] - old[:, 2]) * 0.3048
    print(f"the track: {rise_m:.2f} m higher, and between nearest points {plain_m:.2f} m")
    assert abs(rise_m - plain_m) < 0.05
