"""Has GDAL write GeoTIFFs in every layout and many systems, for the `muster` that is named, and judge its exports."""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS, Geod, Transformer
from rasterio.transform import Affine

WIDTH, HEIGHT = 700, 530
UTM = Affine(0.5, 0, 500_000, 0, -0.5, 5_200_000)
TILES = {"tiled": True, "blockxsize": 256, "blockysize": 128}
US_FOOT = 1200 / 3937
ROWS, COLUMNS = np.mgrid[:HEIGHT, :WIDTH]
# A corner is cut off, and there is a round hole.
HAS_DATA = (COLUMNS + ROWS > 200) & (np.hypot(COLUMNS - 450, ROWS - 300) > 60)
HILLS = 900 + 80 * np.sin(COLUMNS / 70) * np.cos(ROWS / 45) + 15.37 * (COLUMNS > 512)
PICTURE = np.stack([30 + COLUMNS * 0.3, 30 + ROWS * 0.4, 128 + 90 * np.sin((COLUMNS + ROWS) / 40)]).astype("uint8")

# Each has the options of its file, and how that tells its gaps.
PICTURES: dict[str, tuple[dict[str, Any], str]] = {
    "one_strip": ({"blockysize": HEIGHT}, "alpha"),
    "lzw_planes": ({"compress": "lzw", "predictor": 2, "interleave": "band", "blockysize": 37}, "alpha"),
    "deflate_big_endian": ({"compress": "deflate", "endianness": "big", **TILES}, "nodata"),
    "jpeg_ycbcr_tiles": ({"compress": "jpeg", "photometric": "ycbcr", "jpeg_quality": 95, **TILES}, "mask"),
    "jpeg_ycbcr_strips": ({"compress": "jpeg", "photometric": "ycbcr", "jpeg_quality": 95}, "mask"),
    "jpeg_rgb": ({"compress": "jpeg", "jpeg_quality": 95, **TILES}, "mask"),
    "webp": ({"compress": "webp", "webp_level": 95, **TILES}, "alpha"),
    "webp_strips": ({"compress": "webp", "webp_lossless": True}, "mask"),
    "zstd_bigtiff": (
        {"compress": "zstd", "bigtiff": "yes", "sparse_ok": True, "tiled": True, "blockxsize": 64, "blockysize": 64},
        "nodata",
    ),
    "packbits": ({"compress": "packbits"}, "mask beside"),
    "wide": ({"dtype": "uint16", "compress": "lzw", "predictor": 2, "photometric": "rgb"}, "alpha"),
    "wide_big_endian": ({"dtype": "uint16", "compress": "deflate", "predictor": 2, "endianness": "big"}, "nodata"),
    "turned": ({"transform": UTM * Affine.rotation(30)}, "alpha"),
}
# Each has the options of its file, and the length of its unit of height.
MODELS: dict[str, tuple[dict[str, Any], float]] = {
    "floats": ({"compress": "deflate", "predictor": 3, "nodata": float("nan"), **TILES}, 1),
    "floats_big_endian": ({"compress": "lzw", "predictor": 3, "endianness": "big", "nodata": -3.4028235e38}, 1),
    "doubles": ({"dtype": "float64", "compress": "lzw", "predictor": 2}, 1),
    "whole": ({"dtype": "int16", "endianness": "big"}, 1),
    "centimetres": ({"dtype": "int32", "scale": 0.01}, 0.01),
    "named_feet": ({"unit": "ft"}, 0.3048),
    "south_up": ({"transform": Affine(0.5, 0, 500_000, 0, 0.5, 5_200_000)}, 1),
    "points": ({"crs": "EPSG:4326", "transform": Affine(1e-4, 0, -70.2, 0, -1e-4, -33), "is_point": True}, 1),
    "antimeridian": ({"crs": "EPSG:4326", "transform": Affine(1e-4, 0, 179.97, 0, -1e-4, -17)}, 1),
    "survey_feet": ({"crs": "EPSG:2263+6360", "transform": Affine(3, 0, 1e6, 0, -3, 2e5)}, US_FOOT),
    "feet_over_metres": ({"crs": "EPSG:26910+8228"}, 0.3048),
    "metres_over_feet": ({"crs": "EPSG:2994+5703", "transform": Affine(3, 0, 637e3, 0, -3, 851e3)}, 1),
    "britain": ({"crs": "EPSG:27700+5701", "transform": Affine(2, 0, 320e3, 0, -2, 510e3)}, 1),
    "no_code": (
        {
            "crs": "+proj=lcc +lat_0=46 +lon_0=8 +lat_1=45 +lat_2=47 +datum=WGS84",
            "transform": Affine(1, 0, 0, 0, -1, 0),
        },
        1,
    ),
}


class Muster:
    def __init__(self, program: str, folder: Path) -> None:
        self.command = [program, "--home", str(folder / "home"), "--json"]
        self.folder = folder

    def __call__(self, *words: str) -> Any:
        done = subprocess.run([*self.command, *words], capture_output=True, text=True, cwd=self.folder, check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)


def create(path: Path, bands: int, **options: Any) -> Any:
    usual = {"driver": "GTiff", "width": WIDTH, "height": HEIGHT, "crs": "EPSG:32633", "transform": UTM}
    return rasterio.open(path, "w", count=bands, **(usual | options))


def places(raster: Any, columns: Any, rows: Any) -> Any:
    to_wgs84 = Transformer.from_crs(CRS(raster.crs).to_2d(), 4326, always_xy=True)
    return to_wgs84.transform(*(raster.transform * (np.asarray(columns), np.asarray(rows))))


def check_place(muster: Muster, source: Path) -> Any:
    """Imports a file and exports it. Returns the export's values."""
    (dataset,) = muster("import", source.name)
    muster("export", source.stem, "-o", "out.tif")
    with rasterio.open(source) as before, rasterio.open(muster.folder / "out.tif") as after:
        corners = ([0, WIDTH, WIDTH, 0], [0, 0, HEIGHT, HEIGHT])
        area = abs(Geod(ellps="WGS84").polygon_area_perimeter(*places(before, *corners))[0]) * HAS_DATA.mean()
        assert abs(dataset["area_m2"] / area - 1) < 0.005, (dataset["area_m2"], area)
        assert np.allclose(places(after, *corners), places(before, *corners), rtol=0, atol=1e-7)
        assert (after.dataset_mask().astype(bool) == HAS_DATA).all()
        return after.read()


def check_picture(muster: Muster, name: str, options: dict[str, Any], gaps: str) -> None:
    path, dtype = muster.folder / f"{name}.tif", options.get("dtype", "uint8")
    bands = np.concatenate([PICTURE, [255 * HAS_DATA]] if gaps == "alpha" else [PICTURE]).astype(dtype)
    extra = {"alpha": {"alpha": "yes"}, "nodata": {"nodata": 0}}.get(gaps, {})
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=gaps == "mask"),
        create(path, len(bands), **{"dtype": dtype} | options | extra) as out,
    ):
        out.write(bands * (257 if dtype == "uint16" else 1) * (HAS_DATA if gaps == "nodata" else 1))
        if gaps.startswith("mask"):
            out.write_mask(HAS_DATA)
    with rasterio.open(path) as source:
        colours = source.read()[:3] // (257 if dtype == "uint16" else 1)
    error = np.abs(check_place(muster, path)[:3].astype(int) - colours)[:, HAS_DATA]
    assert error.mean() < 1.5 and error.max() < 24, (error.mean(), error.max())


def check_model(muster: Muster, name: str, options: dict[str, Any], unit: float) -> None:
    options = {"dtype": "float32", "nodata": -9999} | options
    scale, unit_name, is_point = options.pop("scale", 1), options.pop("unit", ""), options.pop("is_point", False)
    stored = np.where(HAS_DATA, HILLS / unit, options["nodata"]).astype(options["dtype"])
    path, metres = muster.folder / f"{name}.tif", stored * np.where(HAS_DATA, unit, 0)
    with create(path, 1, **options) as out:
        out.update_tags(AREA_OR_POINT="Point" if is_point else "Area")
        out.scales, out.units = (scale,), (unit_name,)
        out.write(stored, 1)
    assert np.abs(check_place(muster, path)[0] - metres)[HAS_DATA].max() < 0.0052
    with rasterio.open(path) as source, rasterio.open(muster.folder / "out.tif") as export:
        (lon,), (lat,) = places(source, [600.5], [100.5])
        if CRS(source.crs).is_compound:
            datum = CRS(export.crs).sub_crs_list[1]
            assert datum.datum == CRS(source.crs).sub_crs_list[1].datum and datum.axis_info[0].unit_name == "metre"
    # Britain's datum has several published shifts, which differ by a few metres.
    tolerance = 3 if name == "britain" else 1.2 if "feet" in name else 0.011
    height = muster("height", f"{(lon + 180) % 360 - 180},{lat}")
    assert abs(height["height_m"] - metres[100, 600]) < tolerance, (height["height_m"], metres[100, 600])
    muster("drop", name, "--force")


def check_reprojection(muster: Muster) -> None:
    (dataset,) = muster("import", "floats.tif", "--height-datum", "ellipsoid")
    muster("export", dataset["id"], "--crs", "EPSG:4326+5773", "-o", "out.tif")
    with rasterio.open(muster.folder / "floats.tif") as before, rasterio.open(muster.folder / "out.tif") as after:
        assert CRS(after.crs) == CRS("EPSG:4326+5773")
        (height,) = next(after.sample(zip(*places(before, [110], [141]), strict=True)))
    # There EGM96 lies 47.6 m above the ellipsoid.
    assert abs(HILLS[141, 110] - height - 47.6) < 0.3, HILLS[141, 110] - height


def main(program: str) -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        muster = Muster(program, Path(folder))
        for name, (options, gaps) in PICTURES.items():
            print(name, flush=True)
            check_picture(muster, name, options, gaps)
        for name, (options, unit) in MODELS.items():
            print(name, flush=True)
            check_model(muster, name, options, unit)
        check_reprojection(muster)


if __name__ == "__main__":
    main(sys.argv[1])
