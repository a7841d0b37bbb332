"""Prints the median of the seconds that laspy takes to read a LAS or LAZ file."""

import statistics
import sys
import timeit

import laspy

print(statistics.median(timeit.repeat(lambda: laspy.read(sys.argv[1]), number=1, repeat=9)))
