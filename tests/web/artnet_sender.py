"""Sends the frame on standard input with the package stupidartnet: TO FIRST-UNIVERSE CHANNELS [SYNC-TO]."""

import sys

from stupidArtnet import StupidArtnet

destination, first, each, *sync_destinations = sys.argv[1:]
frame = sys.stdin.buffer.read()

for universe, start in enumerate(range(0, len(frame), int(each)), int(first)):
    levels = frame[start : start + int(each)]
    sender = StupidArtnet(destination, packet_size=len(levels), even_packet_size=False, broadcast=True)
    sender.set_simplified(False)
    sender.set_net(universe // 256)
    sender.set_subnet(universe // 16 % 16)
    sender.set_universe(universe % 16)
    sender.send(levels)
for sync_destination in sync_destinations:
    StupidArtnet(sync_destination, broadcast=True).send_artsync()
