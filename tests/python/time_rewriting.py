"""Prints the seconds that laspy takes to read a LAZ file and write it again, with lazrs on every core."""

import sys
import time

import laspy

backend = laspy.LazBackend.LazrsParallel
began = time.perf_counter()
laspy.read(sys.argv[1], laz_backend=backend).write(sys.argv[2], laz_backend=backend)
print(time.perf_counter() - began)
