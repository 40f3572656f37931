"""The floor under a round: one gRPC stream for each edge, raw bytes and no computation.

Arguments: problem file, rounds. It starts one process for each agent, which gets its number too.
"""

import asyncio
import json
import subprocess
import sys
import time

import grpc
import numpy as np
import uvloop
from shares import neighbours

from dishopt.system import take_turns
from dishopt.wire.channels import CHANNEL_OPTIONS, SERVER_OPTIONS

WARM_UP = 20


async def in_turn(streams, message):
    for stream in streams:
        await stream.write(message)
    return [await stream.read() for stream in streams]


async def at_once(streams, message):
    await asyncio.gather(*(stream.write(message) for stream in streams))
    return await asyncio.gather(*(stream.read() for stream in streams))


async def exchange(agent, others, message, rounds):
    accepted, finished = asyncio.Queue(), asyncio.Event()

    async def accept(_, context):
        accepted.put_nowait(context)
        await finished.wait()

    server = grpc.aio.server(options=SERVER_OPTIONS)
    handlers = {"Exchange": grpc.stream_stream_rpc_method_handler(accept)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler("Bare", handlers)])
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(port, flush=True)
    ports = json.loads(await asyncio.to_thread(input))
    channels = [
        grpc.aio.insecure_channel(f"127.0.0.1:{ports[other]}", CHANNEL_OPTIONS)
        for other in others
        if other > agent
    ]
    streams = [channel.stream_stream("/Bare/Exchange")() for channel in channels]
    streams += [await accepted.get() for other in others if other < agent]
    seconds = []
    for style in (in_turn, at_once):
        for number in range(WARM_UP + rounds):
            if number == WARM_UP:
                began = time.perf_counter()
            assert await style(streams, message) == [message] * len(streams)
        seconds.append(time.perf_counter() - began)
    print(seconds, flush=True)
    await asyncio.to_thread(sys.stdin.read)  # a neighbour may still be reading


def main(path, rounds, agent=None):
    problem = dict(np.load(path))
    if agent:
        others, message = neighbours(problem, int(agent)), problem["optimum"].tobytes()
        uvloop.run(exchange(int(agent), others, message, int(rounds)))
        return
    take_turns()  # as a local cluster does
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    agents = [
        subprocess.Popen([sys.executable, *sys.argv, str(agent)], **pipes)
        for agent in range(len(problem["mixing"]))
    ]
    ports = [int(process.stdout.readline()) for process in agents]
    for process in agents:
        print(ports, file=process.stdin, flush=True)
    seconds = np.array([json.loads(process.stdout.readline()) for process in agents])
    print(json.dumps({"seconds": seconds.max(axis=0).min()}))  # the slowest agent, the faster style
    for process in agents:
        process.kill()


if __name__ == "__main__":
    main(*sys.argv[1:])
