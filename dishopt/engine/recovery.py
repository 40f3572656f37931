"""One run on a fleet whose agents come and go. It ends in a result, whatever happens."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from dishopt.engine.checkpoint import Checkpoint
from dishopt.engine.gate import failure_of
from dishopt.engine.job import Job
from dishopt.engine.plan import Planner
from dishopt.engine.protocol import Answer, Command, Failure, Member, Stamp
from dishopt.engine.result import Result, RunInfo, Solution
from dishopt.engine.supervisor import Supervisor
from dishopt.errors import IdleError, InputError, RunError
from dishopt.text import plain


class Run:
    """The caller shows it the fleet and the agents' answers, and carries out its commands."""

    def __init__(
        self,
        run_id: str,
        job: Job,
        planner: Planner,
        fleet_size: int = 1,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.run_id, self._job, self._planner = run_id, job, planner
        self._needed = job.agents or fleet_size
        self.checkpoint = checkpoint or Checkpoint()
        self.result: Result | None = None
        self._supervisor: Supervisor | None = None
        self._places: dict[str, int] = {}
        self._outbox: list[tuple[str, Command]] = []
        self._began: float | None = None
        self._now = self._silent_seconds = 0.0
        self._answered = False
        self._away_since: dict[str, float] = {}
        self._stalled_before: set[str] = set()
        self._waiting_for = ""
        # After a coordinator's restart, agents need as long to register as at first.
        self._least_wait = job.options.wait_seconds
        if self.checkpoint.names:
            self.checkpoint.epoch += 1
            self.checkpoint.warn(f"The coordinator restarted at round {self.checkpoint.round}.")

    @property
    def members(self) -> Sequence[Member]:
        """The agents at work, in the order of their indices."""
        return self._supervisor.members if self._supervisor else ()

    @property
    def info(self) -> RunInfo:
        if self.result:
            return self.result.info
        status, history = "waiting", self.checkpoint.history
        if self._supervisor and not self._waiting_for:
            status = "running" if self._supervisor.solving else "preparing"
        sample = history[-1] if history else None
        progress = self._supervisor.plan.progress if self._supervisor else (0, 0)
        return RunInfo(
            self.run_id, status, self._waiting_for, sample, self.checkpoint.agents, *progress
        )

    def take_commands(self) -> list[tuple[str, Command]]:
        commands, self._outbox = self._outbox, []
        if self._supervisor:
            commands += self._supervisor.outbox
            self._supervisor.outbox = []
        return [(name, replace(command, client=self._job.client)) for name, command in commands]

    def observe(
        self,
        now: float,
        fleet: Mapping[str, Member],
        stalled: Collection[str] = (),
        dead: Collection[str] = (),
    ) -> None:
        """Call this when the fleet changes, and often enough for deadlines to pass.

        `stalled` agents are in the fleet, but silent. `dead` ones are known to have ended. Any
        other that is missing may only be cut off.
        """
        if self.result:
            return
        if self._began is None:
            self._began = self._now = now
        elapsed, self._now = now - self._now, now
        present = {name: member for name, member in fleet.items() if name not in stalled}
        with self._ending():
            if not (self.checkpoint.names or self._choose(present, stalled, now - self._began)):
                return
            overdue = self._notice_absence(present, dead)
            if self._supervisor:
                self._notice_losses(self._supervisor, fleet, overdue)
            if overdue:
                self._give_up_on(overdue)
            if self._away_since:
                return
            self._waiting_for = ""
            if self._supervisor:
                self._notice_silence(self._supervisor, elapsed)
            else:
                self._begin(present)

    def receive(self, name: str, answer: Answer) -> None:
        if self._supervisor and name in self._places and answer.stamp == self._supervisor.stamp:
            self._answered = True
            with self._ending():
                if isinstance(reply := answer.reply, Failure):
                    raise (InputError if reply.bad_input else RunError)(reply.message)
                self._supervisor.receive(self._places[name], answer)

    def fail(self, failure: Failure) -> None:
        self._end("failed", failure=failure)

    def cancel(self) -> None:
        self._end("cancelled")

    def _choose(self, present: Collection[str], stalled: Collection[str], waited: float) -> bool:
        """Settles who takes part, once enough agents are there."""
        options, ordered = self._job.options, sorted(present, key=natural_order)
        if missing := ", ".join(plain(name) for name in options.sites if name not in present):
            self._waiting_for = f"waiting for {missing} to connect"
            complaint = (
                f"{missing} did not connect within {options.wait_seconds:g} s: check --sites. "
                f"Connected now: {', '.join(ordered) or 'no site'}."
            )
        elif len(present) < self._needed:
            self._waiting_for = f"{len(present)} of {self._needed} agents have registered"
            complaint = (
                f"Only {self._waiting_for} after {options.wait_seconds:g} s: start more agents, "
                "or ask for fewer."
            )
        else:
            self.checkpoint.names = options.sites or tuple(ordered[: self._job.agents])
            if stalled and not self._job.agents:
                silent = ", ".join(sorted(stalled, key=natural_order))
                self.checkpoint.warn(f"{silent} did not answer as the run began, and took no part.")
            return True
        if waited >= options.wait_seconds:
            raise RunError(complaint)
        return False

    def _notice_absence(self, present: Collection[str], dead: Collection[str]) -> dict[str, float]:
        """Returns the agents that are overdue, with the time that each was allowed."""
        checkpoint, options = self.checkpoint, self._job.options
        away = [n for n in checkpoint.names if n not in present and n not in checkpoint.lost]
        self._away_since = {name: self._away_since.get(name, self._now) for name in away}
        allowed = {
            name: max(self._least_wait, options.grace if name in dead else options.patience)
            for name in away
        }
        if away:
            most = max(allowed.values())
            self._waiting_for = f"waiting up to {most:g} s for {', '.join(away)} to come back"
        return {n: s for n, s in allowed.items() if self._now - self._away_since[n] >= s}

    def _notice_losses(
        self, supervisor: Supervisor, fleet: Mapping[str, Member], overdue: Collection[str]
    ) -> None:
        """A stalled agent is not lost yet: if its link recovers, the rounds just go on."""
        checkpoint, options = self.checkpoint, self._job.options
        if not options.max_restarts and options.patience_seconds is None:
            overdue = self._away_since  # the user asked that the first loss end the run
        gone = [
            m.name
            for m in supervisor.members
            if m.name in overdue or m.name not in fleet or fleet[m.name].session != m.session
        ]
        if not gone:
            if stalled := [name for name in self._away_since if name not in self._stalled_before]:
                self._stalled_before.update(stalled)  # a poor link must not flood the warnings
                checkpoint.warn(f"{self._loss_of(stalled)}.")
            return
        loss = self._loss_of(gone)
        if checkpoint.restarts >= options.max_restarts:
            raise RunError(
                f"{loss}, and the limit of {options.max_restarts} restarts is reached: see the "
                "agent's log, and check its link, and that its share fits in its memory limit."
            )
        if f"{loss}." not in checkpoint.warnings:
            checkpoint.warn(f"{loss}.")
        checkpoint.restarts += 1
        checkpoint.epoch += 1
        self._release()

    def _loss_of(self, names: list[str]) -> str:
        return f"Lost contact with {', '.join(names)} at round {self.checkpoint.round}"

    def _notice_silence(self, supervisor: Supervisor, elapsed: float) -> None:
        """An agent can be stuck while its heartbeats still come."""
        if self._answered:  # the time since the last look may have gone on judging answers
            self._answered, self._silent_seconds = False, 0.0
            return
        self._silent_seconds += elapsed
        if self._silent_seconds > (seconds := self._job.options.silence_seconds):
            raise RunError(
                f"{', '.join(supervisor.awaited)} sent nothing for {seconds:g} s: one may be "
                "stuck, or if steps really take that long, raise --silence-seconds."
            )

    def _begin(self, present: Mapping[str, Member]) -> None:
        checkpoint = self.checkpoint
        members = [present[name] for name in checkpoint.names if name not in checkpoint.lost]
        self._places = {member.name: place for place, member in enumerate(members)}
        self._least_wait, self._answered = 0.0, True
        plan = self._planner(self._remaining_job(), members)
        self._supervisor = Supervisor(self.run_id, plan, checkpoint)

    def _give_up_on(self, overdue: dict[str, float]) -> None:
        checkpoint, sites, absent = self.checkpoint, self._job.problem.sites, list(overdue)
        for name in absent:
            del self._away_since[name]
        if len(sites) > 1:
            described = [f"{name} ({sites[checkpoint.names.index(name)]})" for name in absent]
        else:
            described = absent
        away = f"{', '.join(described)} stayed away for over {min(overdue.values()):g} s"
        checkpoint.lost += tuple(absent)
        if len(checkpoint.lost) == len(checkpoint.names):
            raise RunError(f"{away}, and no agent is left.")
        if not sites:
            checkpoint.warn(f"{away}: the other agents took over, on a rebuilt graph.")
        elif self._job.options.allow_missing_sites:
            checkpoint.warn(f"{away}: that site's data is missing from this result.")
            checkpoint.state = {}  # the scaling of the columns changes with the rows
        else:
            raise RunError(
                f"{away}, and holds data of its own: bring it back and run again, "
                "or leave it out with --sites or (unless the run is --secure) "
                "--allow-missing-sites."
            )

    def _remaining_job(self) -> Job:
        job, names, lost = self._job, self.checkpoint.names, self.checkpoint.lost
        if not lost:
            return job
        kept = [place for place, name in enumerate(names) if name not in lost]
        problem = job.problem
        if problem.sites:
            problem = problem.without_sites([names.index(name) for name in lost])
        # A graph of the user's own, or one of a fixed degree, may not exist on fewer agents.
        topology = job.options.topology.partition(":")[0]
        options = replace(
            job.options,
            sites=(),
            agents=len(kept),
            topology=topology,
            graph=None,
            consensus_matrix=None,
        )
        return Job(problem, options, job.tuning.for_agents(kept))

    @contextmanager
    def _ending(self) -> Iterator[None]:
        try:
            yield
        except IdleError as idle:  # the next look at the fleet begins again, without them
            self.checkpoint.lost += tuple(idle.names)
            self.checkpoint.warn(str(idle))
            self.checkpoint.epoch += 1
            self._release()
        except Exception as error:
            self.fail(failure_of("The coordinator", error))
        if self._supervisor and self._supervisor.outcome:
            outcome, solution = self._supervisor.outcome
            self._end(outcome.value, solution)

    def _end(
        self, status: str, solution: Solution | None = None, failure: Failure | None = None
    ) -> None:
        checkpoint, plan = self.checkpoint, self._supervisor.plan if self._supervisor else None
        self.result = self.result or Result(
            self.run_id,
            status,
            plan.method if plan else self._job.tuning.method or "",
            checkpoint.round,
            checkpoint.seconds,
            float(checkpoint.state["objective"]) if solution and checkpoint.state else None,
            solution,
            checkpoint.agents,
            (*(plan.warnings if plan else ()), *checkpoint.warnings),
            failure.message if failure else "",
            bool(failure and failure.bad_input),
            getattr(plan, "graph", None),
            checkpoint.history,
            plan.error_bound if plan and solution else None,
            bool(plan and solution and plan.bound_proved),
        )
        self._release()

    def _release(self) -> None:
        if self._supervisor:
            forget = Command(Stamp(self.run_id, self.checkpoint.epoch, 0))
            self._outbox += [(member.name, forget) for member in self._supervisor.members]
            self._supervisor = None


def natural_order(name: str) -> list[str]:
    """Puts agent-2 before agent-10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
