import io.cucumber.core.backend.ObjectFactory;
import io.cucumber.java.Scenario;
import org.apache.tinkerpop.gremlin.LoadGraphWith.GraphData;
import org.apache.tinkerpop.gremlin.driver.Client;
import org.apache.tinkerpop.gremlin.driver.Cluster;
import org.apache.tinkerpop.gremlin.driver.remote.DriverRemoteConnection;
import org.apache.tinkerpop.gremlin.features.StepDefinition;
import org.apache.tinkerpop.gremlin.features.World;
import org.apache.tinkerpop.gremlin.process.traversal.AnonymousTraversalSource;
import org.apache.tinkerpop.gremlin.process.traversal.dsl.graph.GraphTraversalSource;

/** Points TinkerPop's own step definitions at a server on loopback. Scenarios run one at a time. */
public final class RemoteWorld implements World, ObjectFactory {
    static final Client CLIENT = Cluster.build("127.0.0.1")
            .port(Integer.getInteger("suite.port"))
            .serializer(System.getProperty("suite.serializer"))
            .create()
            .connect();

    /** The world of the running scenario, for the plug-ins, which Cucumber makes apart from it. */
    static RemoteWorld current;

    StepDefinition steps;
    String source;
    boolean needsComputer;

    @Override
    public void beforeEachScenario(Scenario scenario) {
        needsComputer = scenario.getSourceTagNames().contains("@GraphComputerOnly");
    }

    @Override
    public GraphTraversalSource getGraphTraversalSource(GraphData data) {
        source = data == null ? "ggraph" : "g" + data.name().toLowerCase();
        GraphTraversalSource g = AnonymousTraversalSource.traversal().with(DriverRemoteConnection.using(CLIENT, source));
        if (data == null) {
            g.V().drop().iterate();
        }
        return needsComputer ? g.withComputer() : g;
    }

    @Override
    public void start() {
        steps = new StepDefinition(this);
        current = this;
    }

    @Override
    public void stop() {}

    @Override
    public boolean addClass(Class<?> glue) {
        return true;
    }

    @Override
    public <T> T getInstance(Class<T> glue) {
        return glue.cast(steps);
    }
}
