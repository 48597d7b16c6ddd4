"""What the tests of webhooks share."""


def subscribe(server, name, url, **fields):
    """To the events of clients, unless `origin` says otherwise."""
    reply = server.call("POST", "/v1/webhooks", {"name": name, "url": url, "origin": "client", **fields})
    assert reply.status == 201, reply.text


def append(server, count=1, **fields):
    ids = []
    for start in range(0, count, 200):
        items = [{"action": "report.exported", **fields}] * min(200, count - start)
        ids += [event["id"] for event in server.call("POST", "/v1/audit/batch", {"items": items}).json["items"]]
    return ids


def shown(server, name):
    return server.call("GET", f"/v1/webhooks/{name}").json
