import socket

import pytest


@pytest.fixture(autouse=True)
def turned_away(monkeypatch):
    """No alert leaves the machine: no proxy is used, and only 127.0.0.1 resolves. It lists the other hosts tried."""
    hosts = []
    resolve = socket.getaddrinfo

    def loopback_only(host, *arguments, **options):
        if host != "127.0.0.1":
            hosts.append(host)
            raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
        return resolve(host, *arguments, **options)

    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(socket, "getaddrinfo", loopback_only)
    yield hosts
    assert not hosts, "an alert was addressed to a host that is no stand-in"
