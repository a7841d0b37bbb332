"""Checks with laspy that two LAS or LAZ files hold the same points, in any order, in the same coordinate system."""

import sys

import laspy
import numpy as np


def sorted_records(cloud: laspy.LasData) -> np.ndarray:
    records = cloud.points.array
    return np.sort(records.view(f"V{records.dtype.itemsize}"))


def main() -> None:
    source, export = (laspy.read(path) for path in sys.argv[1:])
    checks = {
        "point format": source.point_format == export.point_format,
        "scale": np.array_equal(source.header.scales, export.header.scales),
        "offset": np.array_equal(source.header.offsets, export.header.offsets),
        "coordinate system": source.header.parse_crs() == export.header.parse_crs(),
        "points": np.array_equal(sorted_records(source), sorted_records(export)),
    }
    if different := [name for name, same in checks.items() if not same]:
        sys.exit(f"the files differ in: {', '.join(different)}")


if __name__ == "__main__":
    main()
