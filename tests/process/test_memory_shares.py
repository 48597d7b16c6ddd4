"""What one customer leaves unread or unsent takes only its own share of a server's memory."""
import contextlib
import json
import socket

import pytest

from lab.customers import LARGE, Customers
from lab.system import wait_for


@pytest.fixture
def customers(cli):
    return Customers(cli)


def open_request(server, line, token, headers=""):
    connection = socket.socket()
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    connection.connect(("127.0.0.1", server.port))
    credential = f"Authorization: Bearer {token}\r\n" if token else ""
    connection.sendall(f"{line} HTTP/1.1\r\nHost: localhost\r\n{credential}{headers}\r\n".encode())
    return connection


def test_unread_pages_refuse_nobody_elses(customers):
    with customers.serving() as server, contextlib.ExitStack() as sockets:
        for customer in (customers.greedy, customers.globex):
            customers.append(customer, 500, LARGE)
        for _ in range(6):
            sockets.enter_context(open_request(server, "GET /v1/audit?limit=500", customers.greedy.token))
        wait_for(lambda: server.log().count("method=GET path=/v1/audit ") == 6, "the pages")
        assert "too many large answers" in server.log()
        for token in (customers.globex.token, customers.admin):
            assert server.call("GET", "/v1/audit?limit=500", token=token).status == 200


@pytest.mark.parametrize("has_credential", [True, False])
def test_unfinished_bodies_refuse_nobody_elses(customers, has_credential):
    body = json.dumps({"items": [LARGE] * 250}).encode()
    with customers.serving() as server, contextlib.ExitStack() as sockets:
        for customer in (customers.greedy, customers.globex):
            server.call("GET", "/v1/whoami", token=customer.token)
        for _ in range(40):
            sending = sockets.enter_context(open_request(
                server, "POST /v1/audit/batch", has_credential and customers.greedy.token,
                f"Content-Length: {len(body)}\r\n"))
            with contextlib.suppress(OSError):
                sending.sendall(body[:-1])
        wait_for(lambda: "too many large requests" in server.log(), "a refusal")
        for token in (customers.globex.token, customers.admin):
            assert server.call("POST", "/v1/audit/batch", {"items": [LARGE] * 250}, token).status == 201
