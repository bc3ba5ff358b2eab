"""Finds a sign with the package aioartnet, and sends it the frame on standard input: FROM BROADCAST CHANNELS.

The sign's address and its universes come from its replies alone. They are printed as JSON, with its name.
"""

import asyncio
import json
import sys

from aioartnet import ArtNetClient


async def main(source, broadcast, each):
    frame = sys.stdin.buffer.read()
    blocks = [frame[start : start + int(each)] for start in range(0, len(frame), int(each))]
    client = ArtNetClient()
    client.unicast_ip, client.broadcast_ip = source, broadcast
    await client.connect()
    async with asyncio.timeout(30):
        while not (signs := [node for node in client.get_nodes() if len(node.ports) >= len(blocks)]):
            await asyncio.sleep(0.02)
    [sign] = signs
    universes = sorted(port.portaddr for port in sign.ports if not port.is_input)
    # A passive client does not broadcast its own ports each time it gains one.
    client.passive = True
    for universe, levels in zip(universes, blocks, strict=True):
        client.set_port_config(universe, is_input=True).set_dmx(levels.ljust(512, b"\0"))
    print(json.dumps([sign.ip, sign.longName, universes]))


asyncio.run(main(*sys.argv[1:]))
