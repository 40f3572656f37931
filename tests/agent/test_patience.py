"""Real links that stall, drop or are forgotten by a firewall, with default settings."""

import signal
import time

import pytest

import dishopt
from support.pooled import frame_of
from support.relay import Relay
from support.runs import FEATURES, FOR_EVER, TARGET, is_pooled, until_round
from support.services import free_port, wait_for

pytestmark = pytest.mark.sweep
ROUNDS = 2_000


@pytest.fixture
def link(cluster):
    """Each of two sites holds half the rows. `link` joins the one named far to the coordinator."""
    cluster.coordinator()
    link = cluster.enter_context(Relay(int(cluster.address.split(":")[1])))

    def start(near=("--listen=none",), far=("--listen=none",)):
        far = (*far, f"--coordinator={link.address}")
        for place, (name, flags) in enumerate({"far": far, "near": near}.items()):
            (folder := cluster.folder / name).mkdir(exist_ok=True)
            frame_of(FEATURES, TARGET)[place::2].to_csv(folder / "rows.csv", index=False)
            cluster.agent(name, "--data-dir", folder, *flags)
        client = cluster.client()
        wait_for(lambda: len(client.agents()) == 2)
        return client

    link.start = start
    return link


def begin(client, rounds=ROUNDS, **options):
    job = dishopt.fit_job("rows.csv", "y", at_sites=True, tol=0, max_rounds=rounds, **options)
    run_id = client.submit(job)
    until_round(client, run_id)
    return run_id


def await_message(client, run_id, message):
    assert any(info.message == message for info in client.watch(run_id))


def test_a_stall_of_45_seconds(link):
    client = link.start()
    run_id = begin(client)
    link.flowing.clear()
    began = time.monotonic()
    await_message(client, run_id, "waiting up to 300 s for far to come back")
    assert [site.name for site in client.sites()] == ["near"]
    time.sleep(max(0, 45 - (time.monotonic() - began)))
    link.flowing.set()
    result = client.result(run_id)
    assert is_pooled(result) and result.rounds == ROUNDS
    assert result.warnings[0].startswith("Lost contact with far at round")


def test_a_dropped_link_is_waited_for_but_a_dead_process_is_not(cluster, link):
    client = link.start(far=())
    run_id = begin(client)
    link.drop()
    time.sleep(12)  # past the grace period
    await_message(client, run_id, "waiting up to 300 s for far to come back")
    link.refusing = False
    assert is_pooled(client.result(run_id))
    assert "The certificate step failed" in cluster.log("far")

    run_id = begin(client, FOR_EVER)
    cluster.processes["far"].kill()
    await_message(client, run_id, "waiting up to 10 s for far to come back")
    cluster.processes["near"].send_signal(signal.SIGTERM)  # it has no port, but says goodbye
    time.sleep(3)
    assert client.runs()[-1].message == "waiting up to 10 s for far, near to come back"
    assert "stayed away for over 10 s" in client.result(run_id).error


def test_an_agent_and_a_client_replace_connections_that_a_firewall_forgot(cluster, link):
    link.start()
    with dishopt.Client(link.address) as client:
        run_id = begin(client)
        states = client.watch(run_id)
        next(states)
        link.forget()
        states = list(states)
        assert any("for the coordinator at" in info.message for info in states)
        assert states[-1].status == "max_rounds"
        assert is_pooled(client.result(run_id))


def test_a_direct_link_that_stalls_moves_to_the_relay(cluster, link):
    direct = cluster.enter_context(Relay(port := free_port()))
    client = link.start(near=(f"--listen=127.0.0.1:{port}", f"--advertise={direct.address}"))
    run_id = begin(client)
    assert not any(agent.relayed for agent in until_round(client, run_id).agents)
    direct.flowing.clear()
    result = client.result(run_id)
    assert is_pooled(result) and not result.warnings
    assert [agent.relayed for agent in result.agents] == [("near",), ("far",)]
