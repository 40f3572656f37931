"""Compose and Kubernetes files for a fleet."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2

from dishopt.engine.job import require_fleet_size
from dishopt.errors import require
from dishopt.launch import image as layout

_METRICS_PORT = 9464
_MOST_CPUS = 4096
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def compose(cpus: Sequence[float], image: str | None, tls_overlay: bool) -> str:
    name = "compose.tls.yaml" if tls_overlay else "compose.yaml"
    return _render(name, cpus, image)


def kubernetes(cpus: Sequence[float], image: str | None, insecure: bool) -> str:
    return _render("kubernetes.yaml", cpus, image, tls=not insecure)


def _render(name: str, cpus: Sequence[float], image: str | None, **settings: Any) -> str:
    require_fleet_size(len(cpus))
    for budget in cpus:
        require(
            layout.LEAST_CPUS <= budget <= _MOST_CPUS,
            f"Each CPU budget must be from {layout.LEAST_CPUS} to {_MOST_CPUS}, not {budget:g}.",
        )
    require(
        image is None or re.fullmatch(r"[A-Za-z0-9][\w.:/@-]*", image, re.ASCII),
        f"{image!r} is not an image's name, such as {layout.default_image()}.",
    )
    millicpus = [round(1000 * budget) for budget in cpus]  # Kubernetes' finest unit
    return _TEMPLATES.get_template(f"{name}.j2").render(
        budgets=[f"{milli / 1000:.7g}" for milli in millicpus],
        classes=Counter(millicpus),
        image=image or layout.default_image(),
        port=layout.PORT,
        health_port=layout.HEALTH_PORT,
        metrics_port=_METRICS_PORT,
        user=layout.USER_ID,
        state_dir=layout.STATE_DIR,
        **settings,
    )
