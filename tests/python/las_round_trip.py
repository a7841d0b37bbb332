"""Has laspy write every LAS point format and pyproj describe systems in every way, for the `muster` that is named.

Each file must land where pyproj puts it, and its export must hold the same points, in a system that laspy reads alike.
"""

import json
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import laspy
import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.enums import WktVersion

from same_points import sorted_records

FORMATS = {"1.1": range(2), "1.2": range(4), "1.3": range(6), "1.4": range(11)}
# One for each common projection, with old datums, both feet, and heights in another unit among them.
SYSTEMS = (
    "EPSG:2056 EPSG:2154 EPSG:2193 EPSG:2263 EPSG:2994 EPSG:3035 EPSG:3375 EPSG:3857 EPSG:4326 EPSG:5070 "
    "EPSG:21781 EPSG:27700 EPSG:28992 EPSG:31467 EPSG:32756 EPSG:2991+6360 EPSG:2263+5703"
)
TEXTS = (WktVersion.WKT1_GDAL, WktVersion.WKT1_ESRI, WktVersion.WKT2_2015, WktVersion.WKT2_2019)
# GeoTIFF keys, and the system that they describe. A float is a key's number, and an int its code.
KEYS = [
    ({3072: 26917, 4099: 9002}, "EPSG:26917+8228"),
    ({3072: 2991, 4096: 6360}, "EPSG:2991+6360"),
    ({3072: 32104, 3076: 9003}, "EPSG:26852"),
    ({3072: 32767, 2048: 4326, 3074: 16156}, "EPSG:32756"),
    ({2050: 6277, 3075: 1, 3080: -2.0, 3081: 49.0, 3082: 4e5, 3083: -1e5, 3092: 0.9996012717}, "EPSG:27700"),
    ({2056: 7019, 3075: 8, 3078: 49.0, 3079: 44.0, 3084: 3.0, 3085: 46.5, 3086: 7e5, 3087: 6.6e6}, "EPSG:2154"),
    (
        {2048: 4152, 3075: 8, 3076: 9002, 3078: 43.0, 3079: 45.5, 3084: -120.5, 3085: 41.75, 3086: 4e5 / 0.3048},
        "EPSG:2994",
    ),
    ({2048: 4152, 3075: 8, 3076: 9002, 3078: 43.0, 3079: 45.5, 3084: -120.5, 3085: 41.75, 3086: 4e5}, "EPSG:2994"),
    ({2057: 6378137.0, 2059: 298.257222101, 3075: 11, 3078: 29.5, 3079: 45.5, 3080: -96.0, 3081: 23.0}, "EPSG:5070"),
    ({2048: 4258, 3075: 10, 3088: 10.0, 3089: 52.0, 3082: 4321e3, 3083: 3210e3}, "EPSG:3035"),
]


def projection_record(number: int, data: bytes) -> laspy.VLR:
    return laspy.VLR("LASF_Projection", number, record_data=data)


def key_records(keys: dict[int, int | float]) -> list[laspy.VLR]:
    words, numbers = [1, 1, 0, len(keys) + 1, 1024, 0, 1, 1], []
    for key, value in sorted(keys.items()):
        if isinstance(value, float):
            words += [key, 34736, 1, len(numbers)]
            numbers.append(value)
        else:
            words += [key, 0, 1, value]
    directory = projection_record(34735, struct.pack(f"<{len(words)}H", *words))
    return [directory, projection_record(34736, struct.pack(f"<{len(numbers)}d", *numbers))]


def without_codes(node: object) -> object:
    if isinstance(node, dict):
        is_system = node.get("type") in ("ProjectedCRS", "CompoundCRS")
        return {key: without_codes(value) for key, value in node.items() if key != "id" or not is_system}
    return [without_codes(item) for item in node] if isinstance(node, list) else node


def cases() -> Iterator[tuple[str, str, int, CRS, list[laspy.VLR]]]:
    """Each has a file name, a LAS version, a point format, the true system, and the records that declare it."""
    for version, formats in FORMATS.items():
        for number in formats:
            for extension in ("las", "laz"):
                yield f"{version}-{number}.{extension}", version, number, CRS(32633), key_records({3072: 32633})
    for name in SYSTEMS.split():
        for text in TEXTS:
            wkt = CRS.from_json_dict(without_codes(CRS(name).to_json_dict())).to_wkt(text)
            records = [projection_record(2112, wkt.encode() + b"\0")]
            yield f"{name[5:]}-{text.value}.las", "1.4", 6, CRS(name), records
    for number, (keys, name) in enumerate(KEYS):
        yield f"keys-{number}.las", "1.2", 1, CRS(name), key_records(keys)


def write(path: Path, version: str, number: int, crs: CRS, records: list[laspy.VLR]) -> None:
    """Twenty points at one place in the system's area, with random attributes and extra bytes."""
    west, south, east, north = (crs.sub_crs_list or [crs])[0].area_of_use.bounds
    place = (0.6 * west + 0.4 * east, 0.4 * south + 0.6 * north)
    x, y = Transformer.from_crs(4326, crs.to_2d(), always_xy=True).transform(*place)
    header = laspy.LasHeader(version=version, point_format=number)
    header.add_extra_dim(laspy.ExtraBytesParams("echo", "u2"))
    header.vlrs.extend(records)
    header.offsets, header.scales = [x, y, 1000], [1e-7 if crs.is_geographic else 0.01] * 3
    cloud = laspy.LasData(header, laspy.ScaleAwarePointRecord.zeros(20, header=header))
    random = np.random.default_rng(number)
    for name in {"intensity", "red", "nir", "echo", "gps_time", "wavepacket_size"} & {
        *header.point_format.dimension_names
    }:
        cloud[name] = random.integers(0, 60_000, 20)
    cloud.write(path)


def placed(cloud: laspy.LasData, crs: CRS) -> tuple[float, float]:
    return Transformer.from_crs(crs.to_2d(), 4326, always_xy=True).transform(cloud.x[0], cloud.y[0])


def faults(muster: list[str], path: Path, crs: CRS) -> Iterator[str]:
    export = path.with_name(f"export{path.suffix}")
    imported = subprocess.run([*muster, "import", path], check=False, capture_output=True, text=True)
    if imported.returncode != 0:
        yield imported.stderr.strip()
        return
    dataset, source = json.loads(imported.stdout)[0], laspy.read(path)
    subprocess.run([*muster, "export", dataset["id"], "-o", export], check=True, stdout=subprocess.DEVNULL)
    exported = laspy.read(export)
    exported_crs = exported.header.parse_crs()
    for what, place in (("it", dataset["bbox"][:2]), ("its export", placed(exported, exported_crs))):
        if not (off := Geod(ellps="WGS84").inv(*placed(source, crs), *place)[2]) < 3:
            yield f"{what} lies {off:.1f} m off"
    unit = crs.axis_info[-1].unit_conversion_factor if crs.is_projected else 1
    if abs(dataset["z_range"][0] - 1000 * unit) > 1e-4:
        yield f"its height is {dataset['z_range'][0]} m"
    if not np.array_equal(sorted_records(source), sorted_records(exported)):
        yield "its export holds other points"


def main() -> None:
    found = []
    with tempfile.TemporaryDirectory() as folder:
        muster = [sys.argv[1], "--json", "--home", f"{folder}/home"]
        for name, version, number, crs, records in cases():
            write(path := Path(folder, name), version, number, crs, records)
            found += [f"{name}: {fault}" for fault in faults(muster, path, crs)]
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
