import static org.apache.tinkerpop.gremlin.process.traversal.AnonymousTraversalSource.traversal;

import java.time.OffsetDateTime;
import java.util.Date;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import org.apache.tinkerpop.gremlin.driver.Client;
import org.apache.tinkerpop.gremlin.driver.Cluster;
import org.apache.tinkerpop.gremlin.driver.exception.ResponseException;
import org.apache.tinkerpop.gremlin.driver.remote.DriverRemoteConnection;
import org.apache.tinkerpop.gremlin.process.traversal.P;
import org.apache.tinkerpop.gremlin.process.traversal.dsl.graph.GraphTraversalSource;
import org.apache.tinkerpop.gremlin.process.traversal.dsl.graph.__;
import org.apache.tinkerpop.gremlin.process.traversal.strategy.decoration.SubgraphStrategy;
import org.apache.tinkerpop.gremlin.structure.Transaction;
import org.apache.tinkerpop.gremlin.structure.Vertex;

/** Prints the transcript that drivers_test.go expects. Arguments: port, label, serializers. */
public final class Scenario {
  private final int port;
  private final String label;
  private final String serializer;

  private Scenario(int port, String label, String serializer) {
    this.port = port;
    this.label = label + serializer;
    this.serializer = serializer;
  }

  public static void main(String[] args) throws Exception {
    try {
      for (String serializer : List.of(args).subList(2, args.length)) {
        new Scenario(Integer.parseInt(args[0]), args[1], serializer).run();
      }
    } catch (Exception e) {
      e.printStackTrace();
      System.exit(1);
    }
    // Closing a cluster politely takes seconds.
    System.exit(0);
  }

  private static void say(String name, Object value) {
    System.out.println("> " + name + ": " + value);
  }

  private static int status(Callable<?> request) {
    try {
      request.call();
      return 200;
    } catch (Exception e) {
      for (Throwable cause = e; cause != null; cause = cause.getCause()) {
        if (cause instanceof ResponseException refusal) {
          return refusal.getResponseStatusCode().getValue();
        }
      }
      throw new IllegalStateException(e);
    }
  }

  private Cluster connect(String user, String password) {
    return Cluster.build("127.0.0.1").port(port).credentials(user, password).serializer(serializer)
        .minConnectionPoolSize(1).maxConnectionPoolSize(1).maxWaitForConnection(120_000)
        .connectionSetupTimeoutMillis(120_000).create();
  }

  @SuppressWarnings("deprecation") // withRemote is the one spelling that both versions have
  private static GraphTraversalSource source(Cluster cluster) {
    return traversal().withRemote(DriverRemoteConnection.using(cluster, "g"));
  }

  private void run() throws Exception {
    Cluster cluster = connect("writer", "secret");
    GraphTraversalSource g = source(cluster);
    Client client = cluster.connect();

    Vertex marko = g.addV(label).property("name", "marko").property("age", 29).next();
    g.addV(label).property("name", "vadas").property("age", 27).as("v")
        .V(marko).addE("knows").to("v").property("weight", 0.5).iterate();
    say("names", String.join(",", g.V().hasLabel(label).<String>values("name").order().toList()));
    say("vertex", marko.label().equals(label));
    say("edge", g.V(marko).outE().next().label());
    say("map", g.V(marko).elementMap().next().get("age"));
    say("path", g.V(marko).outE().inV().path().next().size());
    say("predicate", g.V().hasLabel(label).has("age", P.gt(28).or(P.within(1, 2))).values("name").next());
    say("strategy", g.withStrategies(SubgraphStrategy.build().vertices(__.has("age", 27)).create())
        .V().hasLabel(label).values("name").next());
    say("batches", g.<Object>inject(IntStream.range(0, 3000).boxed().toList()).unfold().toList().size());
    say("bulk", g.inject(1, 1, 1).barrier().toList().size());
    say("nothing", g.V().hasLabel("none").toList().size());

    g.V(marko).property("born", new Date(1577934245000L)).iterate();
    say("date", ((Date) g.V(marko).values("born").next()).getTime());
    // This is a Date in one version and an OffsetDateTime in the other, and is cast to that.
    var made = g.inject("2020-01-02T03:04:05Z").asDate().next();
    say("datetime", made.toInstant().toEpochMilli());
    OffsetDateTime zoned = OffsetDateTime.parse("2020-01-02T03:04:05+02:00");
    if (!zoned.equals(g.V(marko).property("zoned", zoned).values("zoned").next())) {
      throw new IllegalStateException("a stored OffsetDateTime came back changed");
    }
    say("script", client.submit("x + 1", Map.of("x", 41)).one().getInt());
    Client session = cluster.connect(label);
    session.submit("y = 6").all().get();
    say("session", session.submit("y * 7").one().getInt());

    Transaction tx = g.tx();
    GraphTraversalSource inside = tx.begin();
    inside.addV(label).iterate();
    say("inside", inside.V().hasLabel(label).count().next());
    say("outside", g.V().hasLabel(label).count().next());
    tx.commit();
    say("committed", g.V().hasLabel(label).count().next());
    tx = g.tx();
    inside = tx.begin();
    inside.V().hasLabel(label).drop().iterate();
    tx.rollback();
    say("rolled back", g.V().hasLabel(label).count().next());

    say("syntax error", status(() -> client.submit("g.V(").all().get()));
    say("failure", status(() -> client.submit("g.inject(1).fail('no')").all().get()));
    say("after errors", client.submit("1").one().getInt());
    GraphTraversalSource reader = source(connect("reader", "secret"));
    say("reader reads", status(() -> reader.V().count().next()));
    say("reader writes", status(() -> reader.addV(label).next()));
    say("wrong password", status(() -> source(connect("writer", "wrong")).V().count().next()));
  }
}
