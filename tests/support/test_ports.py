import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from support.services import free_port


def test_a_free_port_goes_to_nobody_else():
    ports = {free_port() for _ in range(100)}
    assert len(ports) == 100
    with ExitStack() as stack:
        agents = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(100)]
        assert max(ports) < min(agent.getsockname()[1] for agent in agents)
    program = "from support.services import free_port; print(free_port())"
    other = subprocess.check_output(
        [sys.executable, "-c", program], cwd=Path(__file__).parents[1], timeout=100
    )
    assert int(other) not in ports
