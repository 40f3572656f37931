"""One run on a fleet whose agents come and go. It ends in a result, whatever happens."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from dishopt.engine.checkpoint import Checkpoint
from dishopt.engine.job import Job
from dishopt.engine.plan import Planner
from dishopt.engine.protocol import Answer, Command, Failure, Member, Stamp
from dishopt.engine.result import Result, RunInfo, Solution
from dishopt.engine.supervisor import Supervisor
from dishopt.engine.worker import failure_of
from dishopt.errors import InputError, RunError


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
        self._waiting_since: float | None = None
        self._silent_since: float | None = None
        self._waiting_for = ""
        # After a coordinator's restart, agents need as long to register as at first.
        self._patience = max(job.options.wait_seconds, job.options.grace_seconds * bool(checkpoint))
        if self.checkpoint.names:
            self.checkpoint.epoch += 1
            self.checkpoint.warn(f"The coordinator restarted at round {self.checkpoint.round}.")

    @property
    def info(self) -> RunInfo:
        if self.result:
            return self.result.info
        status = "waiting"
        if self._supervisor:
            status = "running" if self._supervisor.iterating else "preparing"
        history, message = self.checkpoint.history, "" if self._supervisor else self._waiting_for
        sample = history[-1] if history else None
        return RunInfo(self.run_id, status, message, sample, self.checkpoint.agents)

    def take_commands(self) -> list[tuple[str, Command]]:
        commands, self._outbox = self._outbox, []
        if self._supervisor:
            commands += self._supervisor.outbox
            self._supervisor.outbox = []
        return commands

    def observe(self, now: float, fleet: Mapping[str, Member]) -> None:
        """Call this when the fleet changes, and often enough for deadlines to pass."""
        if self.result:
            return
        with self._ending():
            if self._supervisor:
                self._notice_losses(self._supervisor.members, fleet)
            if self._supervisor:
                self._notice_silence(self._supervisor, now)
            else:
                if self._waiting_since is None:
                    self._waiting_since = now
                self._gather(fleet, now - self._waiting_since >= self._patience)

    def receive(self, name: str, answer: Answer) -> None:
        if self._supervisor and name in self._places and answer.stamp == self._supervisor.stamp:
            self._silent_since = None
            with self._ending():
                if isinstance(reply := answer.reply, Failure):
                    raise (InputError if reply.bad_input else RunError)(reply.message)
                self._supervisor.receive(self._places[name], answer)

    def fail(self, failure: Failure) -> None:
        self._end("failed", failure=failure)

    def cancel(self) -> None:
        self._end("cancelled")

    def _notice_losses(self, members: Sequence[Member], fleet: Mapping[str, Member]) -> None:
        gone = [
            m.name for m in members if m.name not in fleet or fleet[m.name].session != m.session
        ]
        if not gone:
            return
        checkpoint, options = self.checkpoint, self._job.options
        loss = f"Lost contact with {', '.join(gone)} at round {checkpoint.round}"
        if checkpoint.restarts >= options.max_restarts:
            raise RunError(
                f"{loss}, and the limit of {options.max_restarts} restarts is reached: "
                "see the agent's log, and check that its share fits in its memory limit."
            )
        checkpoint.warn(f"{loss}.")
        checkpoint.restarts += 1
        checkpoint.epoch += 1
        self._release()
        self._waiting_since = self._silent_since = None
        self._patience = options.grace_seconds

    def _notice_silence(self, supervisor: Supervisor, now: float) -> None:
        """An agent can be stuck while its connection still answers pings."""
        if self._silent_since is None:
            self._silent_since = now
        elif now - self._silent_since > (seconds := self._job.options.silence_seconds):
            raise RunError(
                f"{', '.join(supervisor.awaited)} sent nothing for {seconds:g} s: one may be "
                "stuck, or if steps really take that long, raise --silence-seconds."
            )

    def _gather(self, fleet: Mapping[str, Member], overdue: bool) -> None:
        checkpoint = self.checkpoint
        if not checkpoint.names:
            self._waiting_for = f"{len(fleet)} of {self._needed} agents have registered"
            if len(fleet) < self._needed:
                if overdue:
                    raise RunError(
                        f"Only {self._waiting_for} after {self._patience:g} s: start more agents, "
                        "or ask for fewer."
                    )
                return
            checkpoint.names = tuple(sorted(fleet, key=natural_order))[: self._job.agents]
        known = {*fleet, *checkpoint.lost}
        absent = [name for name in checkpoint.names if name not in known]
        if absent:
            self._waiting_for = f"waiting for {', '.join(absent)} to come back"
            if not overdue:
                return
            self._give_up_on(absent)
        members = [fleet[name] for name in checkpoint.names if name not in checkpoint.lost]
        self._places = {member.name: place for place, member in enumerate(members)}
        plan = self._planner(self._remaining_job(), members)
        self._supervisor = Supervisor(self.run_id, plan, checkpoint)

    def _give_up_on(self, absent: list[str]) -> None:
        checkpoint, sites = self.checkpoint, self._job.problem.sites
        if len(sites) > 1:
            described = [f"{name} ({sites[checkpoint.names.index(name)]})" for name in absent]
        else:
            described = absent
        away = f"{', '.join(described)} stayed away for over {self._patience:g} s"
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
                "or pass --allow-missing-sites."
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
            job.options, agents=len(kept), topology=topology, graph=None, consensus_matrix=None
        )
        return Job(problem, options, job.tuning.for_agents(kept))

    @contextmanager
    def _ending(self) -> Iterator[None]:
        try:
            yield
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
            float(checkpoint.state["objective"]) if solution else None,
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
