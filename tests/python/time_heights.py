"""Times pyproj and numpy on the benchmark's million heights. Prints the seconds and the mean height.

python time_heights.py MODEL.tif PLACES.bin
"""

import sys
import time

import numpy as np
import rasterio
from pyproj import Transformer


def main(model: str, places: str) -> None:
    lons, lats = np.fromfile(places).reshape(-1, 2).T
    with rasterio.open(model) as source:
        heights, cell_from = source.read(1), ~source.transform
        project = Transformer.from_crs(4326, 32633, always_xy=True)
    began = time.perf_counter()
    x, y = (np.asarray(axis) - 0.5 for axis in cell_from * project.transform(lons, lats))
    column, row, across, down = x.astype(int), y.astype(int), x % 1, y % 1
    upper = heights[row, column] * (1 - across) + heights[row, column + 1] * across
    lower = heights[row + 1, column] * (1 - across) + heights[row + 1, column + 1] * across
    found = upper * (1 - down) + lower * down
    print(time.perf_counter() - began, found.mean())


if __name__ == "__main__":
    main(*sys.argv[1:])
