"""Passes the connections of an inherited socket on to a port on loopback: `port_forward.py DESCRIPTOR PORT`."""

import asyncio
import socket
import sys
from contextlib import closing, suppress


async def copy(reader, writer):
    with closing(writer), suppress(OSError):
        while data := await reader.read(2**16):
            writer.write(data)
            await writer.drain()


async def forward(outer_reader, outer_writer):
    with closing(outer_writer), suppress(OSError):
        reader, writer = await asyncio.open_connection("127.0.0.1", int(sys.argv[2]))
        await asyncio.gather(copy(outer_reader, writer), copy(reader, outer_writer))


async def main():
    server = await asyncio.start_server(forward, sock=socket.socket(fileno=int(sys.argv[1])))
    await server.serve_forever()


if __name__ == "__main__":
    asyncio.run(main())
