"""Prints the positions that pymavlink reads in a telemetry log, as [nanoseconds, longitude, latitude, altitude, yaw].

Those that come while the GPS says that it has no fix are left out. Usage: tlog_track.py FILE
"""

import json
import sys

from pymavlink import mavutil

log, has_fix, track = mavutil.mavlink_connection(sys.argv[1]), True, []
while message := log.recv_match(type=["GPS_RAW_INT", "GLOBAL_POSITION_INT"]):
    if message.get_type() == "GPS_RAW_INT":
        has_fix = message.fix_type >= 2
    elif has_fix and (message.lat or message.lon):
        time = round(message._timestamp * 1e6) * 1000
        track.append([time, message.lon / 1e7, message.lat / 1e7, message.alt / 1e3, message.hdg / 100])
print(json.dumps(sorted(track, key=lambda position: position[0])))
