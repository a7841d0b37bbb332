"""Counts the points of a LAS or LAZ file in each convex footprint of a GeoJSON file, with laspy and numpy.

Prints the median seconds that reading alone takes, those that reading and counting take, and the sum of the counts.
"""

import json
import statistics
import sys
import timeit
from itertools import pairwise
from pathlib import Path

import laspy
import numpy as np
from pyproj import Transformer

cloud_file, footprint_file = sys.argv[1:]
features = json.loads(Path(footprint_file).read_text())["features"]
with laspy.open(cloud_file) as reader:
    to_cloud = Transformer.from_crs("EPSG:4326", reader.header.parse_crs(), always_xy=True)
rings = [np.array(list(to_cloud.itransform(feature["geometry"]["coordinates"][0]))) for feature in features]


def count():
    cloud = laspy.read(cloud_file)
    x, y = np.asarray(cloud.x), np.asarray(cloud.y)
    corners = np.concatenate(rings)
    (west, south), (east, north) = corners.min(axis=0), corners.max(axis=0)
    near = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    x, y = x[near], y[near]
    order = np.argsort(x)
    x, y = x[order], y[order]
    total = 0
    for ring in rings:
        first, last = np.searchsorted(x, [ring[:, 0].min(), ring[:, 0].max()])
        in_box = (y[first:last] >= ring[:, 1].min()) & (y[first:last] <= ring[:, 1].max())
        xs, ys = x[first:last][in_box], y[first:last][in_box]
        sides = np.array([(b[0] - a[0]) * (ys - a[1]) - (b[1] - a[1]) * (xs - a[0]) for a, b in pairwise(ring)])
        total += np.count_nonzero((sides >= 0).all(axis=0) | (sides <= 0).all(axis=0))
    return total


def median_secs(work):
    return statistics.median(timeit.repeat(work, number=1, repeat=9))


print(median_secs(lambda: laspy.read(cloud_file)), median_secs(count), count())
