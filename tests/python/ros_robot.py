"""A ROS 2 robot made of rosbags and eclipse-zenoh. It flies a known path past a known wall, into a bag or live.

Its odometry frame is turned from east, its sensors and antenna are off its middle, it rolls and yaws, and it moves
during each sweep. `judge` measures a LAS file against the wall.
"""

import argparse
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import laspy
import numpy as np
import pyproj
import zenoh
from mcap.writer import CompressionType
from mcap.writer import Writer as McapWriter
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

TYPES = get_typestore(Stores.ROS2_JAZZY)
START_NS = 1_750_000_000 * 10**9
SECS = 8
# The truth is in metres east, north and up from here, on the plane that touches the ellipsoid.
LON, LAT, HEIGHT = 17.9, 58.39, 120.0
ENU_FROM_GEODETIC = pyproj.Transformer.from_pipeline(
    f"+proj=pipeline +step +proj=cart +ellps=WGS84 +step +proj=topocentric +ellps=WGS84 "
    f"+lon_0={LON} +lat_0={LAT} +h_0={HEIGHT}"
)
WALL_NORTH, WALL_EAST, WALL_UP = 20.0, (5.0, 35.0), (0.0, 12.0)
WALL_RGB = (200, 100, 50)


def msg(name: str, /, **fields: object) -> object:
    package, kind = name.split("/")
    return TYPES.types[f"{package}/msg/{kind}"](**fields)


def pose(x: float, y: float, z: float, yaw: float = 0.0, pitch: float = 0.0, roll: float = 0.0) -> np.ndarray:
    matrix = np.eye(4)
    for (a, b), angle in (((0, 1), yaw), ((2, 0), pitch), ((1, 2), roll)):
        turn = np.eye(4)
        turn[a, a], turn[a, b], turn[b, a], turn[b, b] = np.cos(angle), -np.sin(angle), np.sin(angle), np.cos(angle)
        matrix = matrix @ turn
    matrix[:3, 3] = x, y, z
    return matrix


MOUNTS = {
    ("base_link", "mast"): pose(0.1, 0.0, 0.3, yaw=0.2),
    ("mast", "lidar"): pose(0.2, 0.1, 0.1, yaw=1.3, pitch=0.1),
    ("base_link", "laser"): pose(-0.2, 0.2, -0.1, yaw=np.pi / 2, roll=np.pi / 2),
    ("base_link", "gps"): pose(-0.4, 0.0, 0.5),
    ("base_link", "camera"): pose(0.3, 0.0, 0.0),
}
BASE_FROM_LIDAR = MOUNTS["base_link", "mast"] @ MOUNTS["mast", "lidar"]


def enu_from_base(secs: float) -> np.ndarray:
    return pose(5 * secs, 2 * np.sin(secs / 2), 3 + secs / 2, yaw=0.3 * np.sin(secs), roll=0.1 * np.cos(secs))


def range_to_wall(enu_from_sensor: np.ndarray, direction: np.ndarray) -> float:
    start, along = enu_from_sensor[:3, 3], enu_from_sensor[:3, :3] @ direction
    metres = (WALL_NORTH - start[1]) / along[1]
    east, _, up = start + metres * along
    return metres if metres > 0 and WALL_EAST[0] <= east <= WALL_EAST[1] and WALL_UP[0] <= up <= WALL_UP[1] else np.nan


def header(secs: float, frame: str) -> object:
    sec, nanosec = divmod(START_NS + round(secs * 1e9), 10**9)
    return msg("std_msgs/Header", stamp=msg("builtin_interfaces/Time", sec=sec, nanosec=nanosec), frame_id=frame)


def parts(matrix: np.ndarray, vector: str) -> tuple[object, object]:
    w = np.sqrt(1 + np.trace(matrix[:3, :3])) / 2
    x, y, z = ((matrix[a, b] - matrix[b, a]) / (4 * w) for a, b in ((2, 1), (0, 2), (1, 0)))
    place = msg(vector, x=matrix[0, 3], y=matrix[1, 3], z=matrix[2, 3])
    return place, msg("geometry_msgs/Quaternion", x=x, y=y, z=z, w=w)


def tf(secs: float, edges: dict[tuple[str, str], np.ndarray]) -> object:
    def stamped(parent: str, child: str) -> object:
        translation, rotation = parts(edges[parent, child], "geometry_msgs/Vector3")
        transform = msg("geometry_msgs/Transform", translation=translation, rotation=rotation)
        return msg(
            "geometry_msgs/TransformStamped", header=header(secs, parent), child_frame_id=child, transform=transform
        )

    return msg("tf2_msgs/TFMessage", transforms=[stamped(*edge) for edge in edges])


def odometry(secs: float, odom_from_base: np.ndarray) -> object:
    position, orientation = parts(odom_from_base, "geometry_msgs/Point")
    where = msg("geometry_msgs/Pose", position=position, orientation=orientation)
    still = msg("geometry_msgs/Vector3", x=0.0, y=0.0, z=0.0)
    twist = msg("geometry_msgs/Twist", linear=still, angular=still)
    return msg(
        "nav_msgs/Odometry",
        header=header(secs, "odom"),
        child_frame_id="base_link",
        pose=msg("geometry_msgs/PoseWithCovariance", pose=where, covariance=np.zeros(36)),
        twist=msg("geometry_msgs/TwistWithCovariance", twist=twist, covariance=np.zeros(36)),
    )


def fix(secs: float, status: int, error_m: float) -> object:
    antenna = (enu_from_base(secs) @ MOUNTS["base_link", "gps"])[:3, 3] + [0, error_m, 0]
    lon, lat, altitude = ENU_FROM_GEODETIC.transform(*antenna, direction="INVERSE")
    return msg(
        "sensor_msgs/NavSatFix",
        header=header(secs, "gps"),
        status=msg("sensor_msgs/NavSatStatus", status=status, service=1),
        latitude=lat,
        longitude=lon,
        altitude=altitude,
        position_covariance=np.zeros(9),
        position_covariance_type=0,
    )


def cloud(secs: float) -> tuple[object, int]:
    """Organised, with its fields out of order, padding after points and rows, and NaN where a beam met nothing."""
    fields = [("intensity", 0, 4, "<u2"), ("z", 4, 7, "<f4"), ("y", 8, 7, "<f4"), ("x", 16, 8, "<f8")]
    fields += [("t", 24, 6, "<u4"), ("rgb", 28, 7, "<u4")]
    names, offsets, _, formats = zip(*fields, strict=True)
    points = np.zeros((12, 41), np.dtype({"names": names, "offsets": offsets, "formats": formats, "itemsize": 36}))
    for column, azimuth in enumerate(np.linspace(-0.7, 0.7, 40)):
        later = column * 0.0025
        sensor = enu_from_base(secs + later) @ BASE_FROM_LIDAR
        for row, elevation in enumerate(np.linspace(-0.3, 0.4, 12)):
            direction = pose(0, 0, 0, yaw=azimuth, pitch=-elevation)[:3, 0]
            x, y, z = direction * range_to_wall(sensor, direction)
            points[row, column] = 700, z, y, x, round(later * 1e9), int.from_bytes(bytes(WALL_RGB))
    points["x"][:, 40] = 1.0
    message = msg(
        "sensor_msgs/PointCloud2",
        header=header(secs, "lidar"),
        height=12,
        width=40,
        fields=[msg("sensor_msgs/PointField", name=n, offset=o, datatype=d, count=1) for n, o, d, _ in fields],
        is_bigendian=False,
        point_step=36,
        row_step=41 * 36,
        data=np.frombuffer(points.tobytes(), np.uint8),
        is_dense=False,
    )
    return message, int(np.isfinite(points["x"][:, :40]).sum())


def laser(secs: float) -> tuple[object, int]:
    def beam(number: int) -> float:
        sensor = enu_from_base(secs + number * 0.001) @ MOUNTS["base_link", "laser"]
        return range_to_wall(sensor, pose(0, 0, 0, yaw=-0.5 + number * 0.02)[:3, 0])

    ranges = np.nan_to_num([beam(number) for number in range(51)], nan=np.inf).astype(np.float32)
    message = msg(
        "sensor_msgs/LaserScan",
        header=header(secs, "laser"),
        angle_min=-0.5,
        angle_max=0.5,
        angle_increment=0.02,
        time_increment=0.001,
        scan_time=0.2,
        range_min=0.1,
        range_max=60.0,
        ranges=ranges,
        intensities=np.zeros(0, np.float32),
    )
    return message, int(np.isfinite(ranges).sum())


def camera(secs: float) -> Iterator[tuple[str, object]]:
    stamp, size = header(secs, "camera"), {"height": 16, "width": 16}
    rows = np.frombuffer((bytes(WALL_RGB[::-1]) * 16 + b"\0\0") * 16, np.uint8)
    yield (
        "/cam/image",
        msg("sensor_msgs/Image", header=stamp, **size, encoding="bgr8", is_bigendian=0, step=50, data=rows),
    )
    roi = msg("sensor_msgs/RegionOfInterest", x_offset=0, y_offset=0, height=0, width=0, do_rectify=False)
    matrices = {"d": np.arange(5.0), "k": np.arange(9.0), "r": np.zeros(9), "p": np.zeros(12)}
    rest = {"distortion_model": "plumb_bob", "binning_x": 0, "binning_y": 0, "roi": roi}
    yield "/cam/camera_info", msg("sensor_msgs/CameraInfo", header=stamp, **size, **matrices, **rest)
    # A PNG of one pixel, which claims to be a JPEG.
    png = bytes.fromhex(
        "89504e470d0a1a0a0000000d4948445200000001000000010802000000907753de"
        "0000000c49444154789c63f8cfc0000003010100c9fe92ef0000000049454e44ae426082"
    )
    data = np.frombuffer(png, np.uint8)
    yield "/belly/compressed", msg("sensor_msgs/CompressedImage", header=stamp, format="jpeg", data=data)


def battery(secs: float) -> object:
    unknown = dict.fromkeys(["voltage", "temperature", "current", "charge", "capacity", "design_capacity"], np.nan)
    flags = {f"power_supply_{name}": 0 for name in ("status", "health", "technology")}
    cells = dict.fromkeys(["cell_voltage", "cell_temperature"], np.zeros(0, np.float32))
    rest = {"percentage": 0.75, "present": True, "location": "", "serial_number": ""}
    return msg("sensor_msgs/BatteryState", header=header(secs, ""), **unknown, **flags, **cells, **rest)


def flight(without: list[str], odom_is_enu: bool) -> tuple[list[tuple[float, str, object]], dict[str, object]]:
    """The messages in order, and what Muster should make of them."""
    odom_from_enu = np.eye(4) if odom_is_enu else np.linalg.inv(pose(-30, 12, 2, yaw=0.7))
    messages, returns = [(0.0, "/tf_static", tf(0, MOUNTS))], 0
    for step in range(SECS * 25 + 1):
        secs = step / 25
        odom_from_base = odom_from_enu @ enu_from_base(secs)
        now = [("/odom", odometry(secs, odom_from_base)), ("/tf", tf(secs, {("odom", "base_link"): odom_from_base}))]
        if step % 5 == 0:
            # It starts with no fix, and one fix later on is far off.
            now.append(("/gps/fix", fix(secs, -1 if step < 10 else 0, 50 if step in (0, 5, 100) else 0)))
        if step % 5 == 0 and secs < SECS:
            for topic, (message, count) in (("/front/points", cloud(secs + 0.013)), ("/scan", laser(secs + 0.007))):
                now.append((topic, message))
                returns += count * (topic not in without)
        if step % 25 == 0:
            now += [*camera(secs), ("/battery", battery(secs))]
        messages += [(secs, topic, message) for topic, message in now]
    end = ENU_FROM_GEODETIC.transform(*enu_from_base(SECS)[:3, 3], direction="INVERSE")
    expected = {"points": returns, "end": end, "heading": 90 - np.degrees(0.3 * np.sin(SECS))}
    return [message for message in messages if message[1] not in without], expected


def record_lz4(path: Path, messages: list[tuple[float, str, object]]) -> None:
    """With the format's own library, since rosbags writes no lz4."""
    with path.open("wb") as file:
        writer, channels = McapWriter(file, chunk_size=50_000, compression=CompressionType.LZ4), {}
        writer.start(profile="ros2")
        for secs, topic, message in messages:
            if topic not in channels:
                schema = writer.register_schema(message.__msgtype__, "ros2msg", b"")
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            payload, logged = bytes(TYPES.serialize_cdr(message, message.__msgtype__)), START_NS + round(secs * 1e9)
            writer.add_message(channels[topic], logged, payload, logged)
        writer.finish()


def record(arguments: argparse.Namespace) -> None:
    messages, expected = flight(arguments.without, arguments.odom_is_enu)
    print(json.dumps(expected))
    if arguments.compression == "lz4":
        return record_lz4(arguments.path, messages)
    writer = Writer(arguments.path, version=9, storage_plugin=StoragePlugin[arguments.storage.upper()])
    writer.set_compression(CompressionMode[arguments.compression.upper()], CompressionFormat.ZSTD)
    with writer:
        types = {topic: message.__msgtype__ for _, topic, message in messages}
        connections = {topic: writer.add_connection(topic, name, typestore=TYPES) for topic, name in types.items()}
        for secs, topic, message in messages:
            payload = TYPES.serialize_cdr(message, types[topic], little_endian=not arguments.big_endian)
            writer.write(connections[topic], START_NS + round(secs * 1e9), payload)


def publish(arguments: argparse.Namespace) -> None:
    """Prints a line once it listens, and flies once every topic has a subscriber and a line has come in.

    With rmw_zenoh's keys, a subscriber counts only by its token and its node's, as it does there.
    """
    messages, expected = flight(arguments.without, arguments.odom_is_enu)
    settings = {
        "mode": "router",
        "listen": {"endpoints": [f"tcp/{arguments.address}"]},
        "scouting": {"multicast": {"enabled": False}, "gossip": {"enabled": False}},
    }
    with zenoh.open(zenoh.Config.from_json5(json.dumps(settings))) as session:
        publishers, tokens, awaited = {}, [], set()
        for topic, name in {topic: message.__msgtype__ for _, topic, message in messages}.items():
            package, _, kind = name.split("/")
            if arguments.keys == "bridge":
                key = f"uav{topic}"
                token = f"@/{session.zid()}/@ros2_lv/MP/{key.replace('/', '§')}/{name.replace('/', '§')}/:1:0:0,10"
                tokens.append(session.liveliness().declare_token(token))
            else:
                digest = "TypeHashNotSupported" if arguments.keys == "humble" else TYPES.hash_rihs01(name)
                key = f"7{topic}/{package}::msg::dds_::{kind}_/{digest}"
                ending = f"{topic.replace('/', '%')}/{package}::msg::dds_::{kind}_/{digest}/2::,5:,:,:,,"
                token = f"@ros2_lv/7/{session.zid()}/0/{len(tokens) + 1}/MP/%/%/driver/{ending}"
                tokens.append(session.liveliness().declare_token(token))
                awaited |= {f"MS/%/%/muster/{ending}", "NN/%/%/muster"}
            if topic == "/tf_static":
                # Sent before anyone listens, as on a robot that was switched on first.
                latch = zenoh.ext.declare_advanced_publisher(session, key, cache=zenoh.ext.CacheConfig(1))
                latch.put(bytes(TYPES.serialize_cdr(messages[0][2], name)))
            else:
                publishers[topic] = session.declare_publisher(key, congestion_control=zenoh.CongestionControl.BLOCK)

        def meet(token: zenoh.Sample) -> None:
            awaited.discard(str(token.key_expr).split("/", 5)[5])

        graph = session.liveliness().declare_subscriber("@ros2_lv/7/**", meet, history=True)
        tokens.append(graph)
        if arguments.silent:
            silent = f"@ros2_lv/7/{session.zid()}/0/99/MP/%/%/driver/%rear%points/sensor_msgs::msg::dds_::PointCloud2_"
            tokens.append(session.liveliness().declare_token(f"{silent}/TypeHashNotSupported/::,5:,:,:,,"))
        print(json.dumps(expected), flush=True)
        sys.stdin.readline()
        while awaited or not all(publisher.matching_status.matching for publisher in publishers.values()):
            time.sleep(0.05)
        began = time.monotonic()
        for secs, topic, message in messages:
            time.sleep(max(0.0, began + secs / 2 - time.monotonic()))
            if topic in publishers:
                publishers[topic].put(bytes(TYPES.serialize_cdr(message, message.__msgtype__)))
        sys.stdin.read()


def judge(arguments: argparse.Namespace) -> None:
    las = laspy.read(arguments.path)
    geodetic = pyproj.Transformer.from_crs(las.header.parse_crs().to_2d(), 4326, always_xy=True)
    east, north, up = ENU_FROM_GEODETIC.transform(
        *geodetic.transform(np.array(las.x), np.array(las.y)), np.array(las.z)
    )
    misses = [east - np.clip(east, *WALL_EAST), north - WALL_NORTH, up - np.clip(up, *WALL_UP)]
    edges = np.array([east.min(), east.max(), up.min(), up.max()]) - [*WALL_EAST, *WALL_UP]
    coloured = np.all(np.stack([las.red, las.green, las.blue], axis=1) >> 8 == WALL_RGB, axis=1)
    verdict = {
        "points": len(las.points),
        "worst_m": np.linalg.norm(misses, axis=0).max(),
        "edges_m": np.abs(edges).max(),
        "attributes_kept": bool(coloured.any() and np.array_equal(coloured, las.intensity == 700)),
    }
    print(json.dumps(verdict))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    bag, live, check = (commands.add_parser(name) for name in ("bag", "live", "judge"))
    for command, run in ((bag, record), (live, publish), (check, judge)):
        command.set_defaults(run=run)
    for command in (bag, live):
        command.add_argument("--without", nargs="*", default=[], metavar="TOPIC")
        command.add_argument("--odom-is-enu", action="store_true")
    for command in (bag, check):
        command.add_argument("path", type=Path)
    bag.add_argument("--storage", choices=["mcap", "sqlite3"], default="mcap")
    bag.add_argument("--compression", choices=["none", "storage", "message", "file", "lz4"], default="none")
    bag.add_argument("--big-endian", action="store_true")
    live.add_argument("address")
    live.add_argument("--silent", action="store_true", help="announce a sensor that never speaks")
    live.add_argument("--keys", choices=["rmw", "humble", "bridge"], default="rmw")
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
