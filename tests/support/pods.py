"""Runs Kubernetes pod specs as Docker containers, for want of a cluster.

It keeps each pod's command, environment, limits, user, read-only root, volumes and Service names.
It has no scheduler, no NetworkPolicy and no virtual addresses.
"""

import io
import os
import tarfile
import uuid
from contextlib import ExitStack

from docker.types import Mount

from support.containers import labelled

_UNITS = {"m": 1e-3, "Mi": 2**20, "Gi": 2**30, "": 1}


def quantity(text):
    digits = text.rstrip("mMGi")
    return int(digits) * _UNITS[text[len(digits) :]]


def selects(selector, labels):
    return selector.items() <= labels.items()


class Pods(ExitStack):
    def __init__(self, engine, manifests, folders):
        """`folders` maps the name of each Secret, ConfigMap or claim to a folder of its files."""
        super().__init__()
        self._engine, self._folders = engine, folders
        self._services = [m for m in manifests if m["kind"] == "Service"]
        self._image, self._name = (
            os.environ["DISHOPT_IMAGE"],
            f"dishopt-test-{uuid.uuid4().hex[:8]}",
        )
        self._labels = {self._name: ""}
        self.callback(self._require_nothing_left)
        self._network = engine.networks.create(self._name, internal=True, labels=self._labels)
        self.callback(self._network.remove)

    def start(self, workload):
        name, spec = workload["metadata"]["name"], workload["spec"]
        return [self._start_pod(f"{name}-{i}", spec) for i in range(spec.get("replicas", 1))]

    def _start_pod(self, name, workload):
        template = workload["template"]
        pod, (spec,) = template["spec"], template["spec"]["containers"]
        identity, security = pod["securityContext"], spec["securityContext"]
        volumes = {v["name"]: v for v in pod["volumes"]}
        volumes |= {c["metadata"]["name"]: {} for c in workload.get("volumeClaimTemplates", ())}
        mounts = [(mount, self._volume()) for mount in spec["volumeMounts"]]

        # As in Kubernetes, an idle container holds the pod's address.
        sandbox = self._container(
            ["sleep", "600"],
            hostname=name,
            dns=["127.0.0.1"],
            network=self._name,
            networking_config={self._name: {"Aliases": self._names_of(template)}},
            mounts=[Mount(f"/volumes/{mount['name']}", volume) for mount, volume in mounts],
        )
        sandbox.start()
        sandbox.reload()
        sandbox.put_archive("/volumes", self._archive(volumes, identity["fsGroup"]))

        address = sandbox.attrs["NetworkSettings"]["Networks"][self._name]["IPAddress"]
        fields = {"metadata.name": name, "status.podIP": address}
        container = self._container(
            spec["command"],
            network_mode=f"container:{sandbox.id}",
            environment={
                v["name"]: v.get("value") or fields[v["valueFrom"]["fieldRef"]["fieldPath"]]
                for v in spec["env"]
            },
            user=f"{identity['runAsUser']}:{identity['runAsGroup']}",
            group_add=[str(identity["fsGroup"])],
            read_only=security["readOnlyRootFilesystem"],
            cap_drop=security["capabilities"]["drop"],
            security_opt=[f"no-new-privileges:{not security['allowPrivilegeEscalation']}"],
            nano_cpus=round(1e9 * quantity(spec["resources"]["limits"].get("cpu", "0"))),
            mem_limit=quantity(spec["resources"]["limits"]["memory"]),
            mounts=[
                Mount(m["mountPath"], volume, read_only=m.get("readOnly", False), no_copy=True)
                for m, volume in mounts
            ],
        )
        container.start()
        return container

    def _names_of(self, template):
        labels = template["metadata"]["labels"]
        return [
            s["metadata"]["name"] for s in self._services if selects(s["spec"]["selector"], labels)
        ]

    def _archive(self, volumes, group):
        """The volumes, owned as the kubelet leaves them: by root, and the pod's fsGroup."""
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w") as archive:
            for folder, volume in volumes.items():
                kinds = ("secret", "persistentVolumeClaim", "configMap")
                source = next((volume[kind] for kind in kinds if kind in volume), {})
                name = source.get("secretName") or source.get("claimName") or source.get("name")
                entry = tarfile.TarInfo(folder)
                entry.type, entry.mode, entry.gid = tarfile.DIRTYPE, 0o2775, group
                archive.addfile(entry)
                for path in self._folders[name].iterdir() if name else ():
                    entry, content = tarfile.TarInfo(f"{folder}/{path.name}"), path.read_bytes()
                    entry.size, entry.gid = len(content), group
                    entry.mode = source.get("defaultMode", 0o644)
                    archive.addfile(entry, io.BytesIO(content))
        return buffer.getvalue()

    def _volume(self):
        volume = self._engine.volumes.create(labels=self._labels)
        self.callback(volume.remove)
        return volume.name

    def _container(self, command, **settings):
        container = self._engine.containers.create(
            self._image, command, labels=self._labels, healthcheck={"test": ["NONE"]}, **settings
        )
        self.callback(container.remove, force=True)
        return container

    def _require_nothing_left(self):
        assert not labelled(self._engine, self._name)
