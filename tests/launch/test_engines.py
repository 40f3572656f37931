"""Docker engines that cannot run here, played by a server that records what it is asked to make."""

import hashlib
import json
import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

import dishopt
from dishopt.launch.containers import cluster
from dishopt.launch.specs import AgentSpec


class Engine(BaseHTTPRequestHandler):
    def do_GET(self):
        path = self.path.partition("?")[0]
        if path.endswith(("/containers/json", "/networks")):
            return self.reply([])
        return self.reply({"ApiVersion": "1.41", "Id": "0"} | self.server.info)

    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if "/containers/create" in self.path and b"dishopt-agent" in body:
            self.server.agents.append(json.loads(body))
            return self.reply({"message": "that is enough"}, 500)
        return self.reply({"Id": "0"})

    def reply(self, value, status=200):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(value).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def engine(tmp_path, monkeypatch):
    """Reached only through the current context, whose configuration also names a proxy."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Engine) as server:
        server.info, server.agents = {"NCPU": 2, "MemTotal": 2**30}, []
        endpoint = {"Host": f"tcp://127.0.0.1:{server.server_port}", "SkipTLSVerify": False}
        folder = tmp_path / "contexts/meta" / hashlib.sha256(b"mine").hexdigest()
        folder.mkdir(parents=True)
        context = {"Name": "mine", "Metadata": {}, "Endpoints": {"docker": endpoint}}
        (folder / "meta.json").write_text(json.dumps(context))
        proxies = {"default": {"httpsProxy": "http://127.0.0.1:1"}}
        config = {"currentContext": "mine", "proxies": proxies}
        (tmp_path / "config.json").write_text(json.dumps(config))
        monkeypatch.setenv("DOCKER_CONFIG", str(tmp_path))
        monkeypatch.setenv("DISHOPT_IMAGE", "dishopt:missing")
        for name in ("DOCKER_HOST", "DOCKER_CONTEXT"):
            monkeypatch.delenv(name, raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    ("security", "user", "groups"),
    [(["name=seccomp", "name=rootless"], "0:0", None), (["name=seccomp"], "1000:100", ["27"])],
)
def test_a_site_is_read_as_the_launchers_user(
    engine, tmp_path, monkeypatch, security, user, groups
):
    for name, value in {"getuid": 1000, "getgid": 100, "getgroups": [27]}.items():
        monkeypatch.setattr(os, name, lambda value=value: value)
    engine.info["SecurityOptions"] = security
    with pytest.raises(dishopt.RunError, match="enough"), cluster([AgentSpec("a", 1, tmp_path)]):
        pass
    (agent,) = engine.agents
    assert (agent["User"], agent["HostConfig"].get("GroupAdd")) == (user, groups)
    assert not agent["HostConfig"].get("CapAdd")
    assert [setting for setting in agent["Env"] if "proxy" in setting.lower()] == ["no_proxy=*"]


def test_an_engine_that_cannot_limit_cpu_is_refused(engine):
    engine.info["CpuCfsQuota"] = False
    with pytest.raises(dishopt.InputError, match="cannot limit CPU"), cluster([AgentSpec("a", 1)]):
        pass


def test_a_misspelt_context_is_refused(engine, monkeypatch):
    monkeypatch.setenv("DOCKER_CONTEXT", "mien")
    with pytest.raises(dishopt.InputError, match="context ls"), cluster([AgentSpec("a")]):
        pass
