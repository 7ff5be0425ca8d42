import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.apache.tinkerpop.gremlin.structure.Graph;
import org.apache.tinkerpop.gremlin.structure.T;

/** Reads nodes.csv and edges.csv, in Gremlin CSV with integer ids and one row a line, from $LAB_GRAPH. */
public final class GraphFiles {
    /** A vertex or an edge. Its properties are keys and values in turn. */
    public record Row(long id, String label, long from, long to, List<Object> properties) {
        /** Returns the given keys and values, and then the row's. */
        public Object[] with(Object... first) {
            List<Object> all = new ArrayList<>(List.of(first));
            all.addAll(properties);
            return all.toArray();
        }
    }

    private GraphFiles() {}

    /** Returns the vertex key, the edge label and the edge key to index. */
    public static String[] indexed() {
        return System.getenv("LAB_INDEXED").split(" ");
    }

    /** Adds the files' elements, with their ids, if there are files. */
    public static void load(Graph graph) throws IOException {
        if (System.getenv("LAB_GRAPH").isEmpty()) {
            return;
        }
        read("nodes.csv", row -> graph.addVertex(row.with(T.id, row.id(), T.label, row.label())));
        read("edges.csv", row -> graph.vertices(row.from()).next()
            .addEdge(row.label(), graph.vertices(row.to()).next(), row.with(T.id, row.id())));
    }

    /** Returns each column of a file as its name and, for a property, its type. */
    public static List<String[]> columns(String file) throws IOException {
        try (var lines = Files.newBufferedReader(path(file))) {
            return cells(lines.readLine()).stream().map(column -> column.split(":")).toList();
        }
    }

    /** Visits the rows of a file in order. */
    public static void read(String file, Consumer<Row> visit) throws IOException {
        List<String[]> columns = columns(file);
        try (var lines = Files.lines(path(file))) {
            lines.skip(1).forEach(line -> visit.accept(row(columns, cells(line))));
        }
    }

    private static Path path(String file) {
        return Path.of(System.getenv("LAB_GRAPH"), file);
    }

    private static Row row(List<String[]> columns, List<String> cells) {
        long id = 0;
        long from = 0;
        long to = 0;
        String label = null;
        List<Object> properties = new ArrayList<>();
        for (int i = 0; i < cells.size(); i++) {
            String[] column = columns.get(i);
            String cell = cells.get(i);
            if (cell.isEmpty()) {
                continue;
            }
            switch (column[0]) {
                case "~id" -> id = Long.parseLong(cell);
                case "~from" -> from = Long.parseLong(cell);
                case "~to" -> to = Long.parseLong(cell);
                case "~label" -> label = cell.intern();
                default -> properties.addAll(List.of(column[0], value(column[1], cell)));
            }
        }
        return new Row(id, label, from, to, properties);
    }

    /** Returns the value of a cell of the given type. */
    public static Object value(String type, String cell) {
        return switch (type) {
            case "int" -> Integer.valueOf(cell);
            case "long" -> Long.valueOf(cell);
            case "double" -> Double.valueOf(cell);
            default -> cell;
        };
    }

    private static List<String> cells(String line) {
        List<String> cells = new ArrayList<>();
        StringBuilder cell = new StringBuilder();
        boolean quoted = false;
        for (int i = 0; i < line.length(); i++) {
            char c = line.charAt(i);
            if (c == '"' && quoted && line.startsWith("\"", i + 1)) {
                cell.append(line.charAt(++i));
            } else if (c == '"') {
                quoted = !quoted;
            } else if (c == ',' && !quoted) {
                cells.add(cell.toString());
                cell.setLength(0);
            } else {
                cell.append(c);
            }
        }
        cells.add(cell.toString());
        return cells;
    }
}
