// g holds the lab's graph, and nothing else takes time or memory.
import org.apache.commons.configuration2.MapConfiguration

def graph = TinkerGraph.open(new MapConfiguration([
    'gremlin.tinkergraph.vertexIdManager': 'LONG',
    'gremlin.tinkergraph.edgeIdManager': 'LONG',
]))
graph.createIndex(GraphFiles.indexed()[0], Vertex)
GraphFiles.load(graph)

return [g: graph.traversal()]
