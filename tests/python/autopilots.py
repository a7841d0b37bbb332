"""The aircraft's side of MAVLink, in bytes that Muster did not make. Only the motion is this file's own.

MavsdkAircraft speaks through MAVSDK's server plugins. Copter speaks through pymavlink, and has the habits that ArduCopter's
source shows.
"""

import math
import os
import random
import select
import socket
import threading
import time
import tty

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins import action_server, mission_raw_server, telemetry_server
from pymavlink.dialects.v20 import ardupilotmega as mav

WAYPOINT, LAND, TAKE_OFF, SET_MODE, SPEED, TRIGGER = 16, 21, 22, 176, 178, 206
GROUND_M = 70.0
METRES_PER_DEGREE = 111_320
STEP_SECS = 0.05


def in_background(work):
    threading.Thread(target=work, daemon=True).start()


class Radio:
    """Loses a share of the packets each way, and can be cut. It notes all that the ground sends."""

    def __init__(self, loss, seed):
        self.loss, self.is_cut, self.sent_up = loss, False, []
        self.dice = [random.Random(seed), random.Random(seed + 1000)]
        self.parser = mav.MAVLink(None)
        self.parser.robust_parsing = True
        self.on_message = lambda message: None

    def passes(self, way):
        return not self.is_cut and self.dice[way].random() >= self.loss

    def down(self, packet):
        if self.passes(0):
            self.write(packet)

    def listen(self, deliver):
        while True:
            for message in self.parser.parse_buffer(self.read()) or []:
                self.sent_up.append(message)
                self.on_message(message)
                if self.passes(1):
                    deliver(message)

    def commands(self):
        return [message for message in self.sent_up if message.get_type() in ("COMMAND_LONG", "COMMAND_INT")]


class UdpRadio(Radio):
    def __init__(self, port, loss=0.0, seed=1):
        super().__init__(loss, seed)
        self.socket, self.to = socket.socket(type=socket.SOCK_DGRAM), ("127.0.0.1", port)
        self.socket.bind(("127.0.0.1", 0))

    def write(self, packet):
        self.socket.sendto(packet, self.to)

    def read(self):
        return self.socket.recv(65536)


class TcpRadio(Radio):
    def __init__(self, loss=0.0, seed=1):
        super().__init__(loss, seed)
        self.server, self.client = socket.create_server(("127.0.0.1", 0)), None
        self.link = f"tcp:127.0.0.1:{self.server.getsockname()[1]}"

    def write(self, packet):
        try:
            self.client and self.client.sendall(packet)
        except OSError:
            pass

    def read(self):
        self.client = self.client or self.server.accept()[0]
        try:
            data = self.client.recv(4096)
        except OSError:
            data = b""
        if not data:
            self.client = None
        return data


class SerialRadio(Radio):
    def __init__(self):
        super().__init__(0.0, 1)
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        self.link = f"serial:{os.ttyname(self.slave)}:57600"

    def write(self, packet):
        if select.select([], [self.master], [], 0)[1]:
            os.write(self.master, packet)

    def read(self):
        return os.read(self.master, 4096)


class Aircraft:
    """Does only what its mode and its mission say, and much faster than life."""

    def __init__(self, radio, home):
        self.radio, self.home = radio, home
        self.lon, self.lat, self.height = *home, 0.0
        self.is_armed, self.mode, self.items, self.current = False, "manual", [], 0
        self.speed, self.is_moving, self.waited = 60.0, False, 0.0
        self.uploads, self.flown = 0, []

    def metres_to(self, lon, lat):
        east = (lon - self.lon) * METRES_PER_DEGREE * math.cos(math.radians(self.lat))
        return east, (lat - self.lat) * METRES_PER_DEGREE

    def is_home(self):
        return not self.is_armed and math.hypot(*self.metres_to(*self.home)) < 4

    def move_towards(self, lon, lat, height):
        share = self.speed * STEP_SECS / max(math.hypot(*self.metres_to(lon, lat), height - self.height), 1e-9)
        part = min(share, 1.0)
        self.lon, self.lat = self.lon + part * (lon - self.lon), self.lat + part * (lat - self.lat)
        self.height += part * (height - self.height)
        self.is_moving = True
        return share >= 1

    def is_done(self, item):
        if item.command not in (WAYPOINT, LAND, TAKE_OFF):
            return True
        assert item.frame in (3, 6), "heights are above home"
        if not self.move_towards(item.y / 1e7, item.x / 1e7, item.z):
            return False
        self.is_moving, self.waited = False, self.waited + STEP_SECS
        return item.command != WAYPOINT or self.waited >= item.param1

    def step(self):
        self.is_moving = False
        if self.is_armed and self.mode == "mission" and self.current < len(self.items):
            item = self.items[self.current]
            if self.is_done(item):
                self.flown.append(item)
                self.waited = 0.0
                self.finish_item()
                if item.command == LAND:
                    self.arm(False)
        elif self.is_armed and self.mode == "return":
            is_over_home = math.hypot(*self.metres_to(*self.home)) < 0.1
            if self.move_towards(*self.home, 0.0 if is_over_home else self.height) and is_over_home:
                self.arm(False)

    def run(self):
        for tick in range(10**9):
            self.step()
            self.speak(tick)
            time.sleep(STEP_SECS)

    def start_mission(self):
        """As its pilot does."""
        self.arm(True)
        self.set_mode("mission")


MAVSDK_MODES = {"mission": 4, "hold": 3, "return": 5, "manual": 11}


class MavsdkAircraft(Aircraft):
    def __init__(self, radio, home, system=1, holds=False):
        """MAVSDK refuses to hold, whatever it is allowed. With `holds`, that one command is answered here instead."""
        super().__init__(radio, home)
        self.own_link = holds and mav.MAVLink(None, system, 1)
        configuration = Configuration.create_with_component_type(ComponentType.AUTOPILOT)
        configuration.system_id = system
        self.sdk, self.inner, self.sdk_address = Mavsdk(configuration), socket.socket(type=socket.SOCK_DGRAM), None
        self.inner.bind(("127.0.0.1", 0))
        self.sdk.add_any_connection(f"udpout://127.0.0.1:{self.inner.getsockname()[1]}")
        self.component = self.sdk.server_component()
        self.missions = mission_raw_server.MissionRawServer(self.component)
        self.actions = action_server.ActionServer(self.component)
        self.telemetry = telemetry_server.TelemetryServer(self.component)
        self.actions.set_allowable_flight_modes(action_server.AllowableFlightModes(*[True] * 7))
        self.missions.subscribe_incoming_mission(self.take_mission)
        self.missions.subscribe_clear_all(lambda *_: self.items.clear())
        self.actions.subscribe_flight_mode_change(self.take_mode)
        in_background(self.relay)
        in_background(lambda: radio.listen(self.deliver))
        in_background(self.run)

    def relay(self):
        while True:
            packet, self.sdk_address = self.inner.recvfrom(65536)
            self.radio.down(packet)

    def deliver(self, message):
        if message.get_type() == "MISSION_SET_CURRENT":
            self.current, self.waited = message.seq, 0.0
        if self.own_link and message.get_type() == "COMMAND_LONG" and (message.param2, message.param3) == (4, 3):
            self.set_mode("hold")
            self.radio.down(self.own_link.command_ack_encode(SET_MODE, mav.MAV_RESULT_ACCEPTED).pack(self.own_link))
        elif self.sdk_address:
            self.inner.sendto(message.get_msgbuf(), self.sdk_address)

    def take_mission(self, result, plan, _=None):
        if result == mission_raw_server.MissionRawServerResult.SUCCESS:
            self.items, self.current, self.uploads = list(plan.mission_items), 0, self.uploads + 1

    def take_mode(self, result, mode, _=None):
        if result == action_server.ActionServerResult.SUCCESS:
            self.mode = next((name for name, number in MAVSDK_MODES.items() if number == mode), "manual")

    def finish_item(self):
        self.current += 1
        self.missions.set_current_item_complete()

    def arm(self, is_armed):
        self.is_armed = is_armed
        self.actions.set_armed_state(is_armed)

    def set_mode(self, mode):
        self.mode = mode
        self.actions.set_flight_mode_internal(action_server.FlightMode(MAVSDK_MODES[mode]))

    def speak(self, tick):
        kinds = telemetry_server
        position = kinds.Position(self.lat, self.lon, GROUND_M + self.height, self.height)
        self.telemetry.publish_position(position, kinds.VelocityNed(5 * self.is_moving, 0, 0), kinds.Heading(90))
        if tick % 5 == 0:
            self.telemetry.publish_battery(kinds.Battery(16.0, 0.9))
            gps = kinds.RawGps(0, self.lat, self.lon, GROUND_M, *[1.0] * 10)
            self.telemetry.publish_raw_gps(gps, kinds.GpsInfo(14, kinds.FixType.FIX_3D))


COPTER_MODES = {"mission": 3, "manual": 5, "return": 6, "hold": 17}


class Copter(Aircraft):
    def __init__(self, radio, home, system=1, airframe=mav.MAV_TYPE_QUADROTOR):
        super().__init__(radio, home)
        self.link, self.airframe, self.lock = mav.MAVLink(self, system, 1), airframe, threading.RLock()
        self.streams, self.incoming, self.expected, self.asked_at = set(), None, 0, 0.0
        self.ground_m = GROUND_M
        self.fix, self.room, self.refused_mode, self.spoils = 3, 700, None, False
        in_background(lambda: radio.listen(self.deliver))
        in_background(self.run)

    def write(self, packet):
        self.radio.down(packet)

    def step(self):
        with self.lock:
            super().step()

    def warn(self, text):
        with self.lock:
            self.link.statustext_send(mav.MAV_SEVERITY_WARNING, text.encode())

    def finish_item(self):
        self.link.mission_item_reached_send(self.current)
        self.current += 1

    def arm(self, is_armed):
        self.is_armed = is_armed

    def set_mode(self, mode):
        self.mode = mode

    def ask_for_item(self):
        self.asked_at = time.monotonic()
        self.link.mission_request_send(self.ground, 190, len(self.incoming))

    def take_item(self, item):
        if self.incoming is None:
            return self.link.mission_ack_send(self.ground, 190, mav.MAV_MISSION_ERROR)
        if item.seq != len(self.incoming):
            return self.link.mission_ack_send(self.ground, 190, mav.MAV_MISSION_INVALID_SEQUENCE)
        # It keeps centimetres and the parameters that it uses. Item 0 is always its own home.
        item.z, item.param3, item.param4 = round(item.z, 2) - 10 * (self.spoils and item.seq == 3), 0, 0
        if item.seq == 0:
            item.frame, item.x, item.y, item.z = 0, round(self.home[1] * 1e7) + 40, round(self.home[0] * 1e7), GROUND_M
        elif item.command in (SPEED, TRIGGER):
            item.frame = 0
        self.incoming.append(item)
        if len(self.incoming) < self.expected:
            return self.ask_for_item()
        # It stays at the number where its last mission stopped.
        self.items, self.incoming, self.uploads = self.incoming, None, self.uploads + 1
        self.link.mission_ack_send(self.ground, 190, mav.MAV_MISSION_ACCEPTED)

    def take_command(self, command):
        result = mav.MAV_RESULT_UNSUPPORTED
        if command.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            self.streams.add(int(command.param1))
            result = mav.MAV_RESULT_ACCEPTED
        elif command.command == SET_MODE:
            mode = next(name for name, number in COPTER_MODES.items() if number == command.param2)
            result = mav.MAV_RESULT_FAILED if mode == self.refused_mode else mav.MAV_RESULT_ACCEPTED
            if mode == self.refused_mode:
                self.warn("Mode change failed: requires position")
            else:
                self.mode = mode
        self.link.command_ack_send(command.command, result, 0, 0, self.ground, 190)

    def deliver(self, message):
        with self.lock:
            kind, self.ground = message.get_type(), message.get_srcSystem()
            if kind == "REQUEST_DATA_STREAM":
                self.streams.add(message.req_stream_id)
            elif kind == "COMMAND_LONG":
                self.take_command(message)
            elif kind == "MISSION_COUNT" and message.count > self.room:
                self.warn(f"Only {self.room} items are supported")
                self.link.mission_ack_send(self.ground, 190, mav.MAV_MISSION_NO_SPACE)
            elif kind == "MISSION_COUNT":
                self.incoming, self.expected = [], message.count
                self.ask_for_item()
            elif kind == "MISSION_ITEM_INT":
                self.take_item(message)
            elif kind == "MISSION_REQUEST_LIST":
                self.link.mission_count_send(self.ground, 190, len(self.items))
            elif kind == "MISSION_REQUEST_INT" and message.seq < len(self.items):
                item = self.items[message.seq]
                item.target_system, item.target_component = self.ground, 190
                self.link.send(item)
            elif kind == "MISSION_SET_CURRENT":
                self.current, self.waited = message.seq, 0.0
                self.link.mission_current_send(self.current)
            elif kind == "MISSION_CLEAR_ALL":
                self.items, self.incoming = [], None
                self.link.mission_ack_send(self.ground, 190, mav.MAV_MISSION_ACCEPTED)

    def speak(self, tick):
        with self.lock:
            lat, lon, link = round(self.lat * 1e7), round(self.lon * 1e7), self.link
            if self.incoming is not None and time.monotonic() > self.asked_at + 1:
                self.ask_for_item()
            if tick % 10 == 0:
                state = mav.MAV_STATE_ACTIVE if self.height > 0 else mav.MAV_STATE_STANDBY
                link.heartbeat_send(self.airframe, 3, 1 + 128 * self.is_armed, COPTER_MODES[self.mode], state)
                # A message of its own dialect.
                link.ahrs2_send(0, 0, 0, GROUND_M, lat, lon)
            if mav.MAV_DATA_STREAM_POSITION in self.streams:
                up = [round(1000 * (self.ground_m + self.height)), round(1000 * self.height)]
                link.global_position_int_send(50 * tick, lat, lon, *up, 500 * self.is_moving, 0, 0, 9000)
            if mav.MAV_DATA_STREAM_EXTENDED_STATUS in self.streams and tick % 5 == 0:
                link.sys_status_send(0, 0, 0, 0, 16000, -1, 85, 0, 0, 0, 0, 0, 0)
                link.gps_raw_int_send(0, self.fix, lat, lon, 70000, 100, 100, 0, 0, 12)
                link.mission_current_send(self.current, max(len(self.items) - 1, 0))
            if mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE in self.streams and tick % 5 == 0:
                link.extended_sys_state_send(0, 2 if self.height > 0 else 1)
            if mav.MAVLINK_MSG_ID_HOME_POSITION in self.streams and tick % 5 == 0:
                home = [round(self.home[1] * 1e7), round(self.home[0] * 1e7), round(1000 * GROUND_M)]
                link.home_position_send(*home, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)
