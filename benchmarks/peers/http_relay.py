"""The floor for any program that takes a phone's push: HTTP and JSON to PUB, with no work between.

python http_relay.py HTTP_PORT RESULTS_PORT
"""

import asyncio
import json
import sys

import zmq
from aiohttp import web


async def main(http_port: str, results_port: str) -> None:
    pub = zmq.Context().socket(zmq.PUB)
    pub.bind(f"tcp://127.0.0.1:{results_port}")

    async def answer(request: web.BaseRequest) -> web.Response:
        json.loads(await request.read())
        pub.send(b"relay/", zmq.SNDMORE)
        pub.send(bytes(400))
        return web.Response(text="ok")

    runner = web.ServerRunner(web.Server(answer, access_log=None))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", int(http_port)).start()
    print("Taking pushes", flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
