"""The real run and worker code on a hostile, seeded schedule, with no sockets or clocks."""

import random
from collections import Counter, deque
from dataclasses import replace

from dishopt.budget import Budget
from dishopt.engine.checkpoint import Checkpoint
from dishopt.engine.memory import MemoryAgent
from dishopt.engine.recovery import Run
from dishopt.problems.planning import plan_of
from dishopt.wire.codec import from_bytes, to_bytes

TICK_SECONDS = 0.002
TICKS = 400_000


class Host:
    """One life of one agent, with the two queues of its session."""

    def __init__(self, name, cpus, data_dir, session):
        self.agent = MemoryAgent(name, Budget(cpus, 1 << 30, "declared"), data_dir)
        self.member = replace(self.agent.member, session=session)
        self.commands = deque()
        self.sent = {}  # by edge key: all that a link would have been given


class Simulation:
    def __init__(self, seed, job, cpus, data_dir=None, stall_seconds=0.3):
        self.random, self.job, self.data_dir = random.Random(seed), job, data_dir
        self.cpus = {f"agent-{place}": budget for place, budget in enumerate(cpus)}
        self.hosts, self.returns = {}, dict.fromkeys(self.cpus, 0.0)
        self.run, self.stored = Run("run", job, plan_of, len(cpus)), None
        self.happened, self.now, self.messages = Counter(), 0.0, set()
        self.cut_until, self.stalled, self.dead, self.stall_seconds = {}, {}, set(), stall_seconds
        # Some agents are far slower than others.
        self.speed = {name: self.random.choice([1, 1, 0.3]) for name in self.cpus}
        # A link between two agents behind firewalls goes through the coordinator.
        self.firewalled = {name for name in self.cpus if self.random.random() < 0.7}
        self.relays = {}  # by agent: the edge keys that the coordinator last gave it

    def finish(self, faults=None):
        """`faults` maps ticks to methods. By default there are up to four, at random."""
        if faults is None:
            kinds = [self.kill, self.kill, self.crash_coordinator, self.cut, self.stall, self.drop]
            ticks = [self.random.randrange(600) for _ in range(self.random.randrange(6))]
            faults = {tick: self.random.choice(kinds) for tick in ticks}
        for tick in range(TICKS):
            self.now += TICK_SECONDS
            if self.run.info.status == "waiting":
                self.messages.add(self.run.info.message)
                self.now += self.stall_seconds / 300  # long waits pass quickly
            if tick in faults:
                faults[tick]()
            self.stalled = {name: end for name, end in self.stalled.items() if end > self.now}
            self.register()
            fleet = {name: host.member for name, host in self.hosts.items()}
            self.run.observe(self.now, fleet, self.stalled, self.dead)
            if self.run.result:
                return self.run.result
            if self.random.random() < 0.02 and self.run.checkpoint.names:
                self.stored = to_bytes(self.run.checkpoint)
            for name, host in self.hosts.items():
                self.deliver_commands()
                if self.random.random() < self.speed[name]:
                    self.act(name, host)
        raise AssertionError("the run hangs")

    def deliver_commands(self):
        for name, command in self.run.take_commands():
            if name in self.hosts:
                self.hosts[name].commands.append(command)
                self.relays[name] = (
                    {n.key for n in command.start.neighbours} if command.start else ()
                )

    def act(self, name, host):
        agent = host.agent
        if host.commands and name not in self.stalled and self.random.random() < 0.5:
            agent.obey(host.commands.popleft())
        if agent.inbox:
            start = agent.start
            for neighbour in start.neighbours:
                self.receive(agent, neighbour)
            keys = {neighbour.index: neighbour.key for neighbour in start.neighbours}
            for index, exchange in agent.turn().items():
                host.sent.setdefault(keys[index], []).append(exchange)
        if agent.answers and name not in self.stalled and self.random.random() < 0.7:
            answer = agent.answers.pop(0)
            for _ in range(self.random.choice([1, 1, 1, 2])):
                self.run.receive(name, answer)

    def receive(self, agent, neighbour):
        """Only the last two messages can be counted on, as after a reconnection."""
        sender = self.hosts.get(neighbour.name)
        if not sender or self.cut_until.get(neighbour.name, 0) > self.now:
            return
        if (ends := {agent.member.name, neighbour.name}) <= self.firewalled:
            if any(end in self.stalled or neighbour.key not in self.relays[end] for end in ends):
                return
            self.happened["relayed"] += 1
        history = sender.sent.get(neighbour.key, [])
        arriving = [exchange for exchange in history[-2:] * 2 if self.random.random() < 0.5]
        if history and self.random.random() < 0.1:
            stale = self.random.choice(history)
            arriving += [stale, stale._replace(epoch=stale.epoch + 1, round=history[-1].round + 1)]
            self.happened["stale"] += 1
        self.random.shuffle(arriving)
        for exchange in arriving:
            agent.inbox.put(neighbour.index, exchange)

    def register(self):
        for name in [name for name, when in self.returns.items() if when <= self.now]:
            del self.returns[name]
            self.dead.discard(name)
            self.stalled.pop(name, None)
            self.relays[name] = ()
            self.hosts[name] = Host(name, self.cpus[name], self.data_dir, str(self.random.random()))

    def kill(self):
        if self.hosts:
            name = self.random.choice(sorted(self.hosts))
            del self.hosts[name]
            self.returns[name] = self.now + self.random.choice([0, 0.1, 0.3, 1e9])
            self.dead.add(name)
            self.happened["kill"] += 1

    def stall(self):
        """One agent's connection to the coordinator carries nothing for a while."""
        if self.hosts:
            self.stalled[self.random.choice(sorted(self.hosts))] = self.now + self.stall_seconds
            self.happened["stall"] += 1

    def drop(self):
        """The same, but the connection closes, so the agent forgets the run."""
        if self.hosts:
            name = self.random.choice(sorted(self.hosts))
            del self.hosts[name]
            self.returns[name] = self.now + self.stall_seconds
            self.happened["drop"] += 1

    def cut(self):
        self.cut_until[self.random.choice(sorted(self.cpus))] = self.now + 0.3
        self.happened["cut"] += 1

    def crash_coordinator(self):
        checkpoint = from_bytes(Checkpoint, self.stored) if self.stored else None
        self.run = Run("run", self.job, plan_of, len(self.cpus), checkpoint)
        self.returns |= {name: self.now + 0.2 * self.random.random() for name in self.hosts}
        self.hosts.clear()
        self.dead.clear()
        self.happened["crash"] += 1
