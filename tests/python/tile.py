"""Writes a LAZ file that holds another's points ten times, side by side in two rows of five."""

import sys

import laspy
import numpy as np


def main() -> None:
    source = laspy.read(sys.argv[1])
    points, (x, y) = source.points, (np.array(source.X), np.array(source.Y))
    with laspy.open(sys.argv[2], mode="w", header=source.header) as tiled:
        for tile in range(10):
            points.X = x + (tile % 5) * (np.ptp(x) + 1)
            points.Y = y + (tile // 5) * (np.ptp(y) + 1)
            tiled.write_points(points)


if __name__ == "__main__":
    main()
