"""Compose and Kubernetes files for a fleet, and for one site."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from dishopt.disclosure.policy import VERSION, Policy
from dishopt.engine.job import require_fleet_size
from dishopt.errors import require
from dishopt.launch import image as layout
from dishopt.wire.channels import is_loopback, split_address

_TLS_DIR, _DATA_DIR, _POLICY_DIR, _AUDIT_DIR = "/tls", "/data", "/policy", "/audit"
_POLICY = f"{_POLICY_DIR}/policy.toml"
_METRICS_PORT = 9464
_MOST_CPUS = 4096
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters["quoted"] = partial(json.dumps, ensure_ascii=False)


def compose(
    cpus: Sequence[float],
    image: str | None,
    tls_overlay: bool,
    expose: bool = False,
    fleet_size: int | None = None,
) -> str:
    require(not (tls_overlay and expose), "With --expose the one file has TLS: drop --tls-overlay.")
    name = "compose.tls.yaml" if tls_overlay else "compose.yaml"
    return _render(name, cpus, image, **_fleet(cpus, expose, fleet_size))


def kubernetes(
    cpus: Sequence[float],
    image: str | None,
    insecure: bool,
    expose: bool = False,
    fleet_size: int | None = None,
) -> str:
    require(not (insecure and expose), "An exposed port needs TLS: drop --insecure or --expose.")
    settings = _fleet(cpus, expose, fleet_size)
    return _render("kubernetes.yaml", cpus, image, tls=not insecure, **settings)


def default_policy() -> str:
    return _TEMPLATES.get_template("policy.toml.j2").render(version=VERSION, policy=Policy())


def site_compose(
    name: str,
    coordinator: str,
    data: Path,
    tls_dir: Path,
    policy: Path,
    audit_dir: Path,
    cpus: float | None,
    image: str | None,
) -> str:
    """It runs as the owner of the key, so that the key need not be copied."""
    mounts = {_TLS_DIR: tls_dir, _DATA_DIR: data, _POLICY: policy, _AUDIT_DIR: audit_dir}
    key = (tls_dir / "tls.key").stat()
    return _render(
        "site.compose.yaml",
        [] if cpus is None else [cpus],
        image,
        owner=f"{key.st_uid}:{key.st_gid}",
        mounts={target: _bind_source(source) for target, source in mounts.items()},
        **_site(name, coordinator),
    )


def site_kubernetes(
    name: str,
    coordinator: str,
    claim: str,
    tls_dir: Path,
    policy: str,
    cpus: float | None,
    image: str | None,
) -> str:
    require(
        re.fullmatch(r"[a-z0-9]([a-z0-9.-]*[a-z0-9])?", claim),
        f"With --kubernetes, --data names a PersistentVolumeClaim, which {claim!r} cannot be.",
    )
    return _render(
        "site.kubernetes.yaml",
        [1 if cpus is None else cpus],
        image,
        tls=True,
        tls_dir=str(tls_dir),
        object=re.sub(r"[^a-z0-9]+", "-", f"dishopt-site-{name.lower()}").strip("-"),
        claims={_DATA_DIR: claim},
        policy=policy,
        policy_digest=hashlib.sha256(policy.encode()).hexdigest()[:16],
        **_site(name, coordinator),
    )


def _site(name: str, coordinator: str) -> dict[str, Any]:
    host, port = split_address(coordinator)
    require(
        port and re.fullmatch(r"[\w.-]+|\[[0-9A-Fa-f:.]+\]", host, re.ASCII),
        f"{coordinator!r} is not an address of the form HOST:PORT.",
    )
    require(
        not is_loopback(host),
        f"In a container, {host} is the container itself: give --coordinator the address that "
        "other machines use.",
    )
    variables = {
        "DISHOPT_NAME": name,
        "DISHOPT_COORDINATOR": coordinator,
        "DISHOPT_LISTEN": "none",
        "DISHOPT_TLS_DIR": _TLS_DIR,
        "DISHOPT_DATA_DIR": _DATA_DIR,
        "DISHOPT_POLICY": _POLICY,
        "DISHOPT_AUDIT_LOG": f"{_AUDIT_DIR}/log.jsonl",
    }
    folders = {"policy_dir": _POLICY_DIR, "audit_dir": _AUDIT_DIR}
    return {"name": name, "variables": variables, **folders}


def _bind_source(path: Path) -> str:
    """Compose resolves a relative path from its file's folder."""
    text = path.as_posix()
    return text if path.is_absolute() or text.startswith("~") else f"./{text}"


def _fleet(cpus: Sequence[float], expose: bool, fleet_size: int | None) -> dict[str, Any]:
    require(cpus or expose, "With --cpus none, agents must come from outside: add --expose.")
    require_fleet_size(fleet_size or 0)
    flags = f"--cpus {','.join(_budgets(cpus)) or 'none'}"
    flags += " --expose" if expose else ""
    flags += f" --fleet-size {fleet_size}" if fleet_size else ""
    return {
        "flags": flags,
        "expose": expose,
        "fleet_size": fleet_size or len(cpus) or 1,
        "roles": ["coordinator", "agent"] if cpus else ["coordinator"],
    }


def _budgets(cpus: Sequence[float]) -> list[str]:
    require_fleet_size(len(cpus))
    for budget in cpus:
        require(
            layout.LEAST_CPUS <= budget <= _MOST_CPUS,
            f"Each CPU budget must be from {layout.LEAST_CPUS} to {_MOST_CPUS}, not {budget:g}.",
        )
    return [f"{_millicpus(budget) / 1000:.7g}" for budget in cpus]


def _millicpus(budget: float) -> int:
    return round(1000 * budget)  # Kubernetes' finest unit


def _render(template: str, cpus: Sequence[float], image: str | None, **settings: Any) -> str:
    require(
        image is None or re.fullmatch(r"[A-Za-z0-9][\w.:/@-]*", image, re.ASCII),
        f"{image!r} is not an image's name, such as {layout.default_image()}.",
    )
    return _TEMPLATES.get_template(f"{template}.j2").render(
        budgets=_budgets(cpus),
        classes=Counter(map(_millicpus, cpus)),
        image=image or layout.default_image(),
        port=layout.PORT,
        health_port=layout.HEALTH_PORT,
        metrics_port=_METRICS_PORT,
        user=layout.USER_ID,
        state_dir=layout.STATE_DIR,
        **settings,
    )
