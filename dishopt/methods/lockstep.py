"""Bare state machines joined to each other, for experiments that watch every round."""

from collections.abc import Sequence

from dishopt.methods.base import Message, Method, Mode


def run_round(methods: Sequence[Method], modes: Sequence[Mode]) -> None:
    sent = [method.send(mode) for method, mode in zip(methods, modes, strict=True)]
    for agent, method in enumerate(methods):
        method.advance({j: Message(f"agent-{j}", sent[j][agent]) for j in sorted(sent[agent])})
