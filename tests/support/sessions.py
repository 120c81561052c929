"""Session calls, for an in-process client or a real server's."""


def create(client, **fields):
    reply = client.post("/sessions", json=fields)
    assert reply.status_code == 201, reply.text
    return reply.json()["id"]


def read(client, session):
    reply = client.get(f"/sessions/{session}")
    assert reply.status_code == 200, reply.text
    return reply.json()


def ask(client, session, n=1, *, key=None, route="/sample", **fields):
    body = {"distribution": "uniform", "session": session, "n": n} | fields
    return client.post(route, json=body, headers={} if key is None else {"Idempotency-Key": key})


def take(client, session, n=1, **fields):
    reply = ask(client, session, n, **fields)
    assert reply.status_code == 200, reply.text
    return reply.json()["values"]


def spawn(client, session, count):
    reply = client.post(f"/sessions/{session}/spawn", json={"count": count})
    assert reply.status_code == 201, reply.text
    return reply.json()


def sequence(client, n, **fields):
    """What a seed gives without a session."""
    return take(client, None, n, **fields)
