import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.apache.tinkerpop.gremlin.structure.Graph;
import org.apache.tinkerpop.gremlin.tinkergraph.structure.TinkerFactory;

/** Writes TinkerPop's sample graphs into a folder as GraphSON, and the files that the io() scenarios read. */
public final class SampleGraphs {
    private SampleGraphs() {}

    public static void main(String[] args) throws IOException {
        Path folder = Path.of(args[0]);
        Map<String, Graph> graphs = Map.of(
                "gmodern", TinkerFactory.createModern(),
                "gclassic", TinkerFactory.createClassic(),
                "gcrew", TinkerFactory.createTheCrew(),
                "gsink", TinkerFactory.createKitchenSink(),
                "ggrateful", TinkerFactory.createGratefulDead());
        graphs.forEach((name, graph) -> write(graph, folder.resolve(name + ".json")));
        Path data = Files.createDirectory(folder.resolve("data"));
        for (String extension : List.of("json", "xml")) {
            write(graphs.get("gmodern"), data.resolve("tinkerpop-modern." + extension));
        }
    }

    private static void write(Graph graph, Path file) {
        graph.traversal().io(file.toString()).write().iterate();
    }
}
