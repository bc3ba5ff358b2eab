"""Sends the frame on standard input with the package sacn: FROM TO FIRST-UNIVERSE CHANNELS [SYNC-UNIVERSE]."""

import sys
import time

import sacn

source, destination = sys.argv[1:3]
first, each, *sync = map(int, sys.argv[3:])
frame = sys.stdin.buffer.read()

sender = sacn.sACNsender(bind_address=source, universeDiscovery=False, sync_universe=sync[0] if sync else 63999)
sender.manual_flush = bool(sync)
for universe, start in enumerate(range(0, len(frame), each), first):
    sender.activate_output(universe)
    sender[universe].multicast = destination == "multicast"
    sender[universe].destination = destination
    # FPP's default goes with its 512 channels.
    sender[universe].priority = 0 if each == 512 else 100
    sender[universe].dmx_data = tuple(frame[start : start + each])
sender.start()
try:
    if sync:
        sender.flush()
    time.sleep(0.2)
finally:
    sender.stop()
