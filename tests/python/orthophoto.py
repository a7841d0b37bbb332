"""Makes the benchmark's orthophoto, or has GDAL make a COG of it.

python orthophoto.py make FILE
python orthophoto.py JPEG|LZW FILE
"""

import resource
import sys
import time
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.transform import Affine
from rasterio.windows import Window

SIDE = 20_000
BLOCK = 500


def make(path: str) -> None:
    """Fields of many colours with grain, in deflated tiles with alpha, as OpenDroneMap writes them."""
    random = np.random.default_rng(1)
    grain = random.integers(0, 24, (1, 2 * BLOCK, SIDE + BLOCK), dtype="uint8")
    layout = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate", "predictor": 2, "zlevel": 1}
    place = {"crs": "EPSG:32633", "transform": Affine(0.05, 0, 533_000, 0, -0.05, 6_473_000)}
    bands = {"count": 4, "dtype": "uint8", "alpha": "yes", "num_threads": "all_cpus", "bigtiff": "yes"}
    with rasterio.open(path, "w", driver="GTiff", width=SIDE, height=SIDE, **layout, **place, **bands) as out:
        for top in range(0, SIDE, BLOCK):
            fields = random.integers(40, 200, (3, BLOCK // 50, SIDE // 50), dtype="uint8").repeat(50, 1).repeat(50, 2)
            down, across = random.integers(0, BLOCK, 2)
            colours = fields + grain[:, down : down + BLOCK, across : across + SIDE]
            alpha = np.full((1, BLOCK, SIDE), 255, "uint8")
            out.write(np.concatenate([colours, alpha]), window=Window(0, top, SIDE, BLOCK))


def cog(compression: str, path: str) -> None:
    """Prints the seconds, the peak memory in MiB, and the COG's size in bytes."""
    target, began = Path(path).with_name("cog.tif"), time.perf_counter()
    options = {"compress": compression, "resampling": "average", "num_threads": "all_cpus", "bigtiff": "yes"}
    rasterio.shutil.copy(path, target, driver="COG", **options, **({"quality": 90} if compression == "JPEG" else {}))
    seconds, peak_kib = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(seconds, peak_kib / 1024, target.stat().st_size)
    target.unlink()


if __name__ == "__main__":
    if sys.argv[1] == "make":
        make(sys.argv[2])
    else:
        cog(*sys.argv[1:])
