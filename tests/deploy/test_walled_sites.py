"""Four hospitals, each on a Docker network that reaches the coordinator and nothing else."""

import os
import uuid
from contextlib import ExitStack

import dishopt
from support import hospitals
from support.containers import CONTAINER_MARKS
from support.services import wait_for

pytestmark = CONTAINER_MARKS


def test_hospitals_that_reach_only_the_coordinator(engine, tmp_path):
    hospitals.make_sites(tmp_path)
    prefix, certs = f"dishopt-test-{uuid.uuid4().hex[:8]}", tmp_path / "certs"
    with ExitStack() as stack:

        def network(name, **settings):
            stack.callback((made := engine.networks.create(f"{prefix}-{name}", **settings)).remove)
            return made

        def container(command, network, folders, **settings):
            made = engine.containers.create(
                os.environ["DISHOPT_IMAGE"],
                [*command, "--tls-dir=/tls"],
                network=network.name,
                dns=["127.0.0.1"],
                user=str(os.getuid()),
                volumes=[f"{folder}:{place}:ro" for place, folder in folders.items()],
                healthcheck={"test": ["NONE"]},
                **settings,
            )
            stack.callback(made.remove, force=True)
            return made

        walls = {name: network(name, internal=True) for name in hospitals.NAMES}
        hub = container(
            ["dishopt-coordinator"],
            network("outside"),
            {"/tls": certs / "coordinator"},
            ports={"7070/tcp": ("127.0.0.1", None)},
        )
        for wall in walls.values():
            wall.connect(hub, aliases=["hub"])
        hub.start()
        # Two listen as usual, at addresses that their neighbours have no way to.
        for place, (name, wall) in enumerate(walls.items()):
            command = ["dishopt-agent", "--coordinator=hub:7070", "--data-dir=/data", "--cpus=1"]
            folders = {"/tls": certs / "agents" / name, "/data": tmp_path / name}
            container([*command, *(["--listen=none"] if place % 2 else [])], wall, folders).start()
        hub.reload()
        address = f"127.0.0.1:{hub.ports['7070/tcp'][0]['HostPort']}"
        with dishopt.Client(address, tls_dir=certs / "client", connect_seconds=90) as client:
            wait_for(lambda: len(client.agents()) == 4, 180)
            result = client.fit("heart.csv", "num", **hospitals.FIT)

    files = [tmp_path / name / "heart.csv" for name in hospitals.NAMES]
    direct = dishopt.fit(files, "num", backend="memory", cpus=[1] * 4, **hospitals.FIT)
    distance = hospitals.pooled(tmp_path).distance(result)
    print(
        f"{distance:.1e} from the pooled fit, in {result.rounds} rounds and {result.seconds:.1f} s"
    )
    assert distance < 1e-6
    assert (result.method, result.rounds) == ("dish-edge", direct.rounds)
    assert [len(agent.relayed) for agent in result.agents] == [3] * 4
