"""Records every message of a run, as the wire would carry it, and looks for rows in them."""

import dataclasses

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_diabetes

import dishopt
from dishopt import InputError
from dishopt.engine.memory import MemoryAgent
from dishopt.engine.protocol import Answer, Command, Exchange
from dishopt.engine.recovery import Run
from dishopt.engine.worker import Inbox
from dishopt.wire.codec import to_bytes
from dishopt.wire.exchange import write_exchange
from support.data import public_data
from support.pooled import pooled_fit
from support.services import cli_json

COLUMNS = "age,sex,cp,trestbps,chol,fbs,restecg,thalach,exang,oldpeak,slope,ca,thal,num"
HOSPITALS = ("cleveland", "hungarian", "switzerland", "va")
MIXED = {"backend": "memory", "cpus": [1, 0.25, 1, 0.25]}


@pytest.fixture
def messages(monkeypatch):
    """Commands to agents, their answers, and what they send to each other."""
    record = []

    def tap(kind, method):
        original = getattr(kind, method)

        def recording(self, *arguments):
            record.append(arguments[-1])
            return original(self, *arguments)

        monkeypatch.setattr(kind, method, recording)

    tap(MemoryAgent, "obey")
    tap(Run, "receive")
    tap(Inbox, "put")
    return record


def arrays_in(value):
    if isinstance(value, np.ndarray | int | float):
        yield np.atleast_1d(value).astype(float)
    elif dataclasses.is_dataclass(value):
        yield from arrays_in(vars(value))
    elif isinstance(value, dict | tuple | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(item)


def rows_shown(messages, frame):
    """How many rows some message holds: as their numbers, or as any multiple of them scaled."""
    raw, features = frame.to_numpy(float), frame.iloc[:, :-1]
    scaled = np.c_[
        np.ones(len(raw)), ((features - features.mean()) / features.std(ddof=0)).fillna(0)
    ]
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True)
    shown = np.zeros(len(raw), bool)
    for message in messages:
        arrays = list(arrays_in(message))
        shown |= (np.isin(raw, np.concatenate(arrays, axis=None)) | np.isnan(raw))[:, :-1].all(
            axis=1
        )
        for array in arrays:
            if array.shape[-1] == scaled.shape[1]:
                vectors = array.reshape(-1, scaled.shape[1])
                lengths = np.linalg.norm(vectors, axis=1)
                shown |= (abs(scaled @ vectors.T) > (1 - 1e-9) * lengths).any(axis=1)
    return shown.sum()


def assert_no_row_left(messages, paths, frames):
    assert {type(message) for message in messages} == {Command, Answer, Exchange}
    assert rows_shown(messages, pd.concat(frames, ignore_index=True)) == 0
    sizes = {size for message in messages for array in arrays_in(message) for size in array.shape}
    assert not sizes & {len(frame) for frame in frames}  # nothing has a number for each row
    wire = b"".join(
        b"".join(write_exchange(m)) if isinstance(m, Exchange) else to_bytes(m) for m in messages
    )
    assert not any(path.read_bytes().splitlines()[1] in wire for path in paths)


def hospitals():
    paths = [public_data(f"heart/processed.{name}.data") for name in HOSPITALS]
    return paths, [pd.read_csv(path, names=COLUMNS.split(","), na_values="?") for path in paths]


def pooled_heart(frames):
    frame = pd.concat(frames, ignore_index=True)
    return pooled_fit(frame.assign(num=frame.num > 0), "num", "logistic")


def test_the_command_on_four_hospitals():
    paths, frames = hospitals()
    flags = f"--columns {COLUMNS} --target num --positive 1,2,3,4 --loss logistic"
    fit = cli_json("fit", *paths, *flags.split())
    assert [agent["rows"] for agent in fit["agents"]] == [303, 294, 123, 200]
    assert pooled_heart(frames).distance(fit) < 1e-6


def test_no_row_leaves_a_hospital(messages):
    paths, frames = hospitals()
    options = {"columns": COLUMNS.split(","), "positive": [1, 2, 3, 4], "loss": "logistic"}
    assert pooled_heart(frames).distance(dishopt.fit(paths, "num", **options, **MIXED)) < 1e-6
    assert_no_row_left(messages, paths, frames)


@pytest.fixture
def frames():
    frame = load_diabetes(as_frame=True, scaled=False).frame
    return [
        frame[start:end].copy() for start, end in [(0, 200), (200, 333), (333, 436), (436, 442)]
    ]


def save(folder, frames, **options):
    paths = [folder / f"{place}.csv" for place in range(len(frames))]
    for path, frame in zip(paths, frames, strict=True):
        frame.to_csv(path, index=False, **options)
    return paths


def test_no_row_and_no_id_leaves_a_site(messages, tmp_path, frames):
    named = [frame.assign(name=[f"secret-{row}" for row in frame.index]) for frame in frames]
    paths = save(tmp_path, named)
    fit = dishopt.fit(paths, "target", **MIXED)
    assert pooled_fit(pd.concat(frames), "target").distance(fit) < 1e-6
    assert_no_row_left(messages, paths, frames)
    assert b"secret" not in b"".join(
        b"".join(write_exchange(m)) if isinstance(m, Exchange) else to_bytes(m) for m in messages
    )


def test_the_search_does_find_rows_that_are_sent(messages, tmp_path, frames):
    frame = pd.concat(frames)
    dishopt.fit(save(tmp_path, [frame]), "target", max_rounds=1, **MIXED)
    assert rows_shown(messages, frame) == len(frame)


def secrets(frame):
    return [f"secret-{row}" for row in frame.index]


def stray(frame):
    return frame.assign(bmi=[*frame.bmi[:3], "secret", *frame.bmi[4:]])


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (stray, {}, r"'bmi' in row 5 of \d.csv at agent-\d holds text"),
        (lambda f: f.assign(target=secrets(f)), {}, "holds text, not a number"),
        (lambda f: f.assign(target=secrets(f)), {"loss": "softmax"}, "too many for classes"),
        (lambda f: f.assign(id=secrets(f)), {"categorical": ["id"]}, "give the rows away"),
        (lambda f: f.assign(id=secrets(f)), {"header": False}, "no header"),
        (lambda f: pd.DataFrame({"a": secrets(f), "b": "u"}), {"header": False}, "no column"),
    ],
)
def test_an_error_at_a_site_quotes_no_cell(messages, tmp_path, frames, change, options, cause):
    header = options.pop("header", True)
    paths = save(tmp_path, [change(frame) for frame in frames[:2]], header=header)
    with pytest.raises(InputError, match=cause):
        dishopt.fit(paths, "target", backend="memory", **options)
    assert b"secret" not in b"".join(
        b"".join(write_exchange(m)) if isinstance(m, Exchange) else to_bytes(m) for m in messages
    )


@pytest.mark.parametrize("job", ["cox", "describe", "evaluate", "evaluate cox"])
def test_no_row_and_no_event_time_leaves_in_a_study(messages, tmp_path, frames, job):
    random = np.random.default_rng(0)
    frames = [
        frame.assign(time=random.exponential(300, len(frame)), dead=(frame.target > 100) * 1)
        for frame in frames[:3]
    ]
    paths, options = save(tmp_path, frames), {"backend": "memory", "cpus": [1, 0.25, 1]}
    cox = {"formula": "Surv(time, dead) ~ . - target", "loss": "cox", "errors": "robust"}
    if job == "describe":
        dishopt.describe(paths, **options)
    else:
        given = cox if "cox" in job else {"formula": "time ~ . - target", "loss": "gamma"}
        model = dishopt.fit(paths, **given, **options)
        if "evaluate" in job:
            messages.clear()
            dishopt.evaluate(model, paths, **options)
    assert any(isinstance(message, Answer) for message in messages)
    sent = [array for message in messages for array in arrays_in(message)]
    every, pooled = np.concatenate([array.ravel() for array in sent]), pd.concat(frames)
    assert not np.isclose(pooled.time.to_numpy()[:, None], every, rtol=1e-12, atol=0).any()
    assert rows_shown(messages, pooled.drop(columns=["time", "dead"])) == 0
    lengths = {size for frame in frames for size in (len(frame), frame.dead.sum())}
    assert not lengths & {size for array in sent for size in array.shape}
