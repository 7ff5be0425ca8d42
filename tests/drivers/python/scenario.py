"""Prints the transcript that drivers_test.go expects.

Arguments: URL, label, serializers. Standard input: scripts whose results must be readable.
"""

import sys
from collections.abc import Callable
from datetime import datetime, timezone
from typing import Any

from gremlin_python.driver import serializer as serializers
from gremlin_python.driver.client import Client
from gremlin_python.driver.driver_remote_connection import DriverRemoteConnection
from gremlin_python.driver.protocol import GremlinServerError
from gremlin_python.process.anonymous_traversal import traversal
from gremlin_python.process.graph_traversal import __
from gremlin_python.process.strategies import SubgraphStrategy
from gremlin_python.process.traversal import P


def say(name: str, value: object) -> None:
    print(f"> {name}: {value}")


def status(request: Callable[[], object]) -> int:
    try:
        request()
    except GremlinServerError as error:
        return int(error.status_code)
    return 200


def millis(date: datetime) -> int:
    return int(date.replace(tzinfo=date.tzinfo or timezone.utc).timestamp() * 1000)


def run(url: str, label: str, serializer: Any, scripts: list[str]) -> None:
    opened: list[Any] = []

    def connect(kind: Any, user: str = "writer", password: str = "secret", **more: Any) -> Any:
        opened.append(kind(url, "g", username=user, password=password, message_serializer=serializer, **more))
        return opened[-1]

    def source(user: str = "writer", password: str = "secret") -> Any:
        return traversal().withRemote(connect(DriverRemoteConnection, user, password, pool_size=1))

    g = source()
    client = connect(Client, pool_size=1)

    def evaluate(script: str, bindings: dict[str, int] | None = None, on: Any = client) -> Any:
        return on.submit(script, bindings).all().result()[0]

    marko = g.addV(label).property("name", "marko").property("age", 29).next()
    vadas = g.addV(label).property("name", "vadas").property("age", 27).next()
    g.V(marko).addE("knows").to(__.V(vadas.id)).property("weight", 0.5).iterate()
    say("names", ",".join(g.V().hasLabel(label).values("name").order().toList()))
    say("vertex", str(marko.label == label).lower())
    say("edge", g.V(marko).outE().next().label)
    say("map", g.V(marko).elementMap().next()["age"])
    say("path", len(g.V(marko).outE().inV().path().next()))
    say("predicate", g.V().hasLabel(label).has("age", P.gt(28).or_(P.within(1, 2))).values("name").next())
    young = g.withStrategies(SubgraphStrategy(vertices=__.has("age", 27)))
    say("strategy", young.V().hasLabel(label).values("name").next())
    say("batches", len(g.inject(list(range(3000))).unfold().toList()))
    say("bulk", len(g.inject(1, 1, 1).barrier().toList()))
    say("nothing", len(g.V().hasLabel("none").toList()))

    g.V(marko).property("born", datetime(2020, 1, 2, 3, 4, 5, tzinfo=timezone.utc)).iterate()
    say("date", millis(g.V(marko).values("born").next()))
    say("datetime", millis(evaluate("g.inject(datetime('2020-01-02T03:04:05Z'))")))
    say("script", evaluate("x + 1", {"x": 41}))
    session = connect(Client, session=label)
    evaluate("y = 6", on=session)
    say("session", evaluate("y * 7", on=session))

    tx = g.tx()
    inside = tx.begin()
    inside.addV(label).iterate()
    say("inside", inside.V().hasLabel(label).count().next())
    say("outside", g.V().hasLabel(label).count().next())
    tx.commit()
    say("committed", g.V().hasLabel(label).count().next())
    tx = g.tx()
    tx.begin().V().hasLabel(label).drop().iterate()
    tx.rollback()
    say("rolled back", g.V().hasLabel(label).count().next())

    say("syntax error", status(lambda: evaluate("g.V(")))
    say("failure", status(lambda: evaluate("g.inject(1).fail('no')")))
    say("after errors", evaluate("1"))
    reader = source("reader")
    say("reader reads", status(reader.V().count().next))
    say("reader writes", status(reader.addV(label).next))
    say("wrong password", status(source(password="wrong").V().count().next))

    for script in scripts:
        evaluate(script)
    for connection in opened:
        connection.close()


if __name__ == "__main__":
    lines = sys.stdin.read().splitlines()
    for name in sys.argv[3:]:
        run(sys.argv[1], sys.argv[2] + name, getattr(serializers, name)(), lines)
