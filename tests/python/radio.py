"""A link that is slow, late and lossy, between the two TAP interfaces `near` and `far` that it makes.

Not every kernel has netem. Arguments: bits a second, and the delay each way in seconds. Each line on standard input
sets the share of packets that is lost, and is echoed. It ends with its input.
"""

import collections
import fcntl
import os
import random
import select
import struct
import sys
import time

TUNSETIFF = 0x400454CA
TAP_WITHOUT_HEADER = 0x1002
QUEUE_SECS = 0.1


def tap(name):
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", name.encode(), TAP_WITHOUT_HEADER))
    return device


def main():
    rate, delay = map(float, sys.argv[1:])
    near, far = tap("near"), tap("far")
    other = {near: far, far: near}
    in_flight = {near: collections.deque(), far: collections.deque()}
    busy_until = {near: 0.0, far: 0.0}
    loss, dice = 0.0, random.Random(1)
    while True:
        due = min((queue[0][0] for queue in in_flight.values() if queue), default=None)
        wait = None if due is None else max(0.0, due - time.monotonic())
        for source in select.select([0, near, far], [], [], wait)[0]:
            packet, now = os.read(source, 2048), time.monotonic()
            if source == 0:
                if not packet:
                    return
                loss = float(packet)
                os.write(1, packet)
            elif busy_until[source] < now + QUEUE_SECS:
                busy_until[source] = max(busy_until[source], now) + 8 * len(packet) / rate
                if dice.random() >= loss:
                    in_flight[source].append((busy_until[source] + delay, packet))
        for source, queue in in_flight.items():
            while queue and queue[0][0] <= time.monotonic():
                try:
                    os.write(other[source], queue.popleft()[1])
                except OSError:
                    pass  # That end is not up yet.


main()
