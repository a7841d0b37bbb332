"""The baseline for goodput: `serve HOST BYTES` sends that much once, and `get HOST BYTES` prints the seconds it took."""

import socket
import sys
import time

PORT = 7000
role, host, size = sys.argv[1], sys.argv[2], int(sys.argv[3])
if role == "serve":
    with socket.create_server((host, PORT)) as server:
        print("ready", flush=True)
        with server.accept()[0] as link:
            link.recv(1)
            link.sendall(bytes(size))
else:
    with socket.create_connection((host, PORT)) as link:
        began = time.monotonic()
        link.sendall(b"?")
        assert len(link.makefile("rb").read(size)) == size
        print(time.monotonic() - began)
