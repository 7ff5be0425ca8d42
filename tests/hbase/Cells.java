import java.io.BufferedOutputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.util.HexFormat;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.hbase.Cell;
import org.apache.hadoop.hbase.CellUtil;
import org.apache.hadoop.hbase.HBaseConfiguration;
import org.apache.hadoop.hbase.TableName;
import org.apache.hadoop.hbase.client.Connection;
import org.apache.hadoop.hbase.client.ConnectionFactory;
import org.apache.hadoop.hbase.client.Result;
import org.apache.hadoop.hbase.client.ResultScanner;
import org.apache.hadoop.hbase.client.Table;

/** Prints the data family of tables through HBase's own client, one cell a line. */
public final class Cells {
    private Cells() {}

    /** Takes the ZooKeeper quorum, the znode and then the tables. */
    public static void main(String[] arguments) throws IOException {
        Configuration configuration = HBaseConfiguration.create();
        configuration.set("hbase.zookeeper.quorum", arguments[0]);
        configuration.set("zookeeper.znode.parent", arguments[1]);
        try (Connection connection = ConnectionFactory.createConnection(configuration);
                PrintStream out = new PrintStream(new BufferedOutputStream(System.out))) {
            for (int i = 2; i < arguments.length; i++) {
                print(connection, arguments[i], out);
            }
        }
    }

    private static void print(Connection connection, String name, PrintStream out) throws IOException {
        HexFormat hex = HexFormat.of();
        try (Table table = connection.getTable(TableName.valueOf(name));
                ResultScanner rows = table.getScanner(new byte[] {'d'})) {
            for (Result row : rows) {
                for (Cell cell : row.rawCells()) {
                    out.println(String.join(" ", name, hex.formatHex(row.getRow()),
                        hex.formatHex(CellUtil.cloneQualifier(cell)), Long.toString(cell.getTimestamp()),
                        hex.formatHex(CellUtil.cloneValue(cell))));
                }
            }
        }
    }
}
