"""Exchanges marks and positions with taky, a real TAK server, by TCP and by mutual TLS.

Usage: tak_server.py MUSTER SAMPLES
"""

import json
import re
import socket
import ssl
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from xml.etree import ElementTree

from taky.util import anc

muster, samples = sys.argv[1], Path(sys.argv[2])


def eventually(what, found):
    deadline = time.monotonic() + 120
    while not (value := found()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.1)
    return value


def fresh(sample):
    """A server stores only what is not stale."""
    text = (samples / sample).read_text()
    for name, ahead in (("time", 0), ("start", 0), ("stale", 3600)):
        when = (datetime.now(UTC) + timedelta(seconds=ahead)).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        text = re.sub(f" {name}=.[^'\"]*.", f" {name}='{when}'", text, count=1)
    return text.encode()


class Device:
    """Another client of the server."""

    def __init__(self, port, context):
        def connected():
            try:
                plain = socket.create_connection(("127.0.0.1", port))
                return context.wrap_socket(plain, server_hostname="localhost") if context else plain
            except OSError:
                return None

        self.socket, self.received = eventually("the server listens", connected), b""
        self.socket.settimeout(0.05)
        self.send(fresh("scrubbed_pli_full.xml"))

    def send(self, event):
        self.socket.sendall(event)

    def events(self):
        try:
            while more := self.socket.recv(65536):
                self.received += more
        except TimeoutError:
            pass
        return [ElementTree.fromstring(event) for event in re.findall(b"<event .*?</event>", self.received, re.DOTALL)]

    def named(self, name):
        return [event for event in self.events() if event.find(f"detail/contact[@callsign='{name}']") is not None]


def exchange(folder, stack, uses_tls):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    context, flags = None, ["--tak", f"{'tls' if uses_tls else 'tcp'}://127.0.0.1:{port}"]
    settings = f"[taky]\nbind_ip=127.0.0.1\nroot_dir={folder}\n[cot_server]\nport={port}\n"
    settings += f"[dp_server]\nupload_path={folder}\n[ssl]\nenabled={uses_tls}\ncert_db={folder}/certificates.txt\n"
    if uses_tls:
        authority = (f"{folder}/ca.crt", f"{folder}/ca.key")
        anc.make_ca(*authority)
        anc.make_ca(f"{folder}/other.crt", f"{folder}/other.key")
        for name in ("localhost", "client"):
            anc.make_cert(folder, name, name, "atakatak", authority, dump_pem=True, is_server_cert=name == "localhost")
        settings += f"ca={authority[0]}\ncert={folder}/localhost.crt\nkey={folder}/localhost.key\n"
        context = ssl.create_default_context(cafile=authority[0])
        context.load_cert_chain(folder / "client.crt", folder / "client.key")
    (folder / "taky.conf").write_text(settings)

    def start(*command):
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
        stack.callback(process.kill)
        return process

    def agent(name, *more):
        return start(muster, "--home", name, "agent", "--name", name, "--no-discovery", *more).stdout.readline()

    def run(home, *args):
        return json.loads(subprocess.check_output([muster, "--home", home, *args, "--json"], cwd=folder))

    def names(home):
        return sorted(mark["name"] for mark in run(home, "marks"))

    server = start(sys.executable, "-m", "taky.cot", "-c", "taky.conf")
    device = Device(port, context)
    device.send(fresh("atak_marker_spot.cot"))
    if uses_tls:
        client = ["--tak-cert", "client.crt", "--tak-key", "client.key"]
        for name, wrong, why in [
            ("stranger", ["--tak-ca", "other.crt", "--tak-name", "localhost", *client], "certificate"),
            ("misnamed", ["--tak-ca", "ca.crt", *client], "not valid for name"),
            ("nobody", ["--tak-ca", "ca.crt", "--tak-name", "localhost"], ""),
        ]:
            agent(name, *flags, *wrong)
            fault = eventually(f"{name} fails", lambda name=name: run(name, "status")["links"][0]["fault"])
            assert why in fault and not names(name), fault
        flags += ["--tak-ca", "ca.crt", "--tak-name", "localhost", *client]

    address = agent("OP", *flags).split()[-1]
    agent("UAV", "--connect", address, *flags)
    agent("Far", "--connect", address)
    eventually("what the server had stored comes", lambda: names("Far") == ["R 1"])
    eventually(
        "a person is seen", lambda: [team["name"] for team in run("Far", "status")["ground_teams"]] == ["TESTNODE-01"]
    )
    device.send(fresh("atak_rectangle.cot"))
    eventually("a shape comes", lambda: names("Far") == ["R 1", "Rectangle 1"])
    run("Far", "keep-out", "add", "Mast", "15.57,58.39,15.571,58.391")
    zone = eventually("the zone goes out", lambda: device.named("Mast"))[0]
    assert zone.get("type") == "u-d-f" and "58.39100000,15.57100000" in [it.get("point") for it in zone.iter("link")]
    assert not device.named("R 1") and not device.named("Rectangle 1"), "nothing is echoed"

    server.kill()
    server.wait()
    eventually("the loss shows", lambda: run("OP", "status")["links"][0]["fault"])
    start(sys.executable, "-m", "taky.cot", "-c", "taky.conf")
    device = Device(port, context)
    device.send(fresh("atak_circle.cot"))
    eventually("it is back", lambda: device.named("Mast") and "Drawing Circle 1" in names("Far"))
    run("Far", "keep-out", "remove", "Mast")
    eventually("its end goes out", lambda: any(it.get("type") == "t-x-d-d" for it in device.events()))
    assert names("OP") == names("UAV") == ["Drawing Circle 1", "R 1", "Rectangle 1"]
    assert run("OP", "status")["links"][0]["dropped"] == 0


for tls in (False, True):
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as processes:
        exchange(Path(scratch), processes, tls)
