"""Sites with a policy or a log, in memory, and a recording of all that they send."""

import numpy as np
import pandas as pd

from dishopt.budget import Budget
from dishopt.disclosure.audit import AuditLog
from dishopt.disclosure.gate import SiteGate
from dishopt.disclosure.policy import parse_policy
from dishopt.engine.memory import MemoryAgent, run_in_memory
from dishopt.problems.planning import plan_of

COST, DIAGNOSIS = 123456, "kuru"


def patients(rows=60, seed=0):
    random, turn = np.random.default_rng(seed), np.arange(rows)
    return pd.DataFrame(
        {
            "age": 20 + random.permutation(rows),
            "sex": np.array(["F", "M"])[turn % 2],
            "diagnosis": np.array(["cold", "flu"])[turn // 2 % 2],
            "ill": turn // 4 % 2,
            "cost": random.uniform(200, 900, rows).round(1),
        }
    )


def one_patient_shown():
    frame = patients()
    frame.loc[17, ["diagnosis", "cost"]] = DIAGNOSIS, COST
    return frame


class Site(MemoryAgent):
    """`sent` holds each message that left, with its receiver's index, or None: the coordinator."""

    def __init__(self, folder, name, frame, policy="", log=False):
        (folder := folder / name).mkdir(exist_ok=True)
        frame.to_csv(folder / "rows.csv", index=False)
        self.log, self.sent = folder / "log.jsonl", []
        rules = None if policy is None else parse_policy(policy)
        gate = SiteGate(name, rules, AuditLog(self.log) if log else None)
        super().__init__(name, Budget(1, 1 << 30, "declared"), folder, gate)

    def turn(self):
        exchanges = super().turn()
        self.sent += [*exchanges.items(), *((None, answer.reply) for answer in self.answers)]
        return exchanges


def run(job, *sites):
    for site in sites:  # in memory, all runs have one id
        site.worker.forget()
    return run_in_memory(job, plan_of, sites)
