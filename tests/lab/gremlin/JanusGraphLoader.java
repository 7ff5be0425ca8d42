import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.function.BiConsumer;
import org.apache.commons.configuration2.PropertiesConfiguration;
import org.apache.commons.configuration2.builder.fluent.Configurations;
import org.apache.commons.configuration2.ex.ConfigurationException;
import org.apache.tinkerpop.gremlin.process.traversal.Order;
import org.apache.tinkerpop.gremlin.structure.Direction;
import org.apache.tinkerpop.gremlin.structure.T;
import org.apache.tinkerpop.gremlin.structure.Vertex;
import org.janusgraph.core.JanusGraph;
import org.janusgraph.core.JanusGraphFactory;
import org.janusgraph.core.JanusGraphTransaction;
import org.janusgraph.core.schema.JanusGraphManagement;

/** Loads {@link GraphFiles} as JanusGraph's guide to bulk loading advises: schema first, then batches in parallel. */
public final class JanusGraphLoader {
    private static final int BATCH = 5000;
    private static final int THREADS = 2 * Runtime.getRuntime().availableProcessors();

    private final JanusGraph graph;
    private final ExecutorService pool = Executors.newFixedThreadPool(THREADS);
    private final Semaphore room = new Semaphore(2 * THREADS);
    private final List<Future<?>> batches = new ArrayList<>();

    private JanusGraphLoader(JanusGraph graph) {
        this.graph = graph;
    }

    /** Loads the graph that the given file configures, and prints the time that its elements took. */
    public static void main(String[] arguments)
            throws ConfigurationException, IOException, InterruptedException, ExecutionException {
        PropertiesConfiguration configuration = new Configurations().properties(arguments[0]);
        configuration.setProperty("storage.batch-loading", true);
        configuration.setProperty("storage.buffer-size", 10 * BATCH);
        try (JanusGraph graph = JanusGraphFactory.open(configuration)) {
            JanusGraphLoader loader = new JanusGraphLoader(graph);
            try {
                loader.defineSchema();
                long began = System.nanoTime();
                loader.loadElements();
                System.out.printf(Locale.ROOT, "seconds to load: %.3f%n", (System.nanoTime() - began) / 1e9);
            } finally {
                loader.pool.shutdownNow();
            }
        }
    }

    private void defineSchema() throws IOException {
        JanusGraphManagement schema = graph.openManagement();
        for (String file : List.of("nodes.csv", "edges.csv")) {
            for (String[] column : GraphFiles.columns(file)) {
                if (column.length > 1) {
                    schema.makePropertyKey(column[0]).dataType(GraphFiles.value(column[1], "0").getClass()).make();
                }
            }
        }
        labels("nodes.csv").forEach(label -> schema.makeVertexLabel(label).make());
        labels("edges.csv").forEach(label -> schema.makeEdgeLabel(label).make());

        String[] indexed = GraphFiles.indexed();
        schema.buildIndex("byKey", Vertex.class).addKey(schema.getPropertyKey(indexed[0])).buildCompositeIndex();
        schema.buildEdgeIndex(
            schema.getEdgeLabel(indexed[1]), "byWeight", Direction.BOTH, Order.asc, schema.getPropertyKey(indexed[2]));
        schema.commit();
    }

    private static Set<String> labels(String file) throws IOException {
        Set<String> labels = new TreeSet<>();
        GraphFiles.read(file, row -> labels.add(row.label()));
        return labels;
    }

    private void loadElements() throws IOException, InterruptedException, ExecutionException {
        Map<Long, Object> ids = new ConcurrentHashMap<>();
        load("nodes.csv", (tx, row) -> ids.put(row.id(), tx.addVertex(row.with(T.label, row.label())).id()));
        load("edges.csv", (tx, row) -> tx.getVertex(ids.get(row.from()))
            .addEdge(row.label(), tx.getVertex(ids.get(row.to())), row.with()));
    }

    private void load(String file, BiConsumer<JanusGraphTransaction, GraphFiles.Row> add)
            throws IOException, InterruptedException, ExecutionException {
        List<GraphFiles.Row> batch = new ArrayList<>();
        GraphFiles.read(file, row -> {
            batch.add(row);
            if (batch.size() == BATCH) {
                submit(List.copyOf(batch), add);
                batch.clear();
            }
        });
        submit(batch, add);
        for (Future<?> submitted : batches) {
            submitted.get();
        }
    }

    private void submit(List<GraphFiles.Row> batch, BiConsumer<JanusGraphTransaction, GraphFiles.Row> add) {
        room.acquireUninterruptibly();
        batches.add(pool.submit(() -> {
            try {
                JanusGraphTransaction tx =
                    graph.buildTransaction().enableBatchLoading().checkExternalVertexExistence(false).start();
                batch.forEach(row -> add.accept(tx, row));
                tx.commit();
            } finally {
                room.release();
            }
        }));
    }
}
