// g holds the lab's graph. The other sources are the ones that TinkerPop's test suite asks for.
import org.apache.commons.configuration2.MapConfiguration
import org.apache.tinkerpop.gremlin.tinkergraph.services.TinkerDegreeCentralityFactory
import org.apache.tinkerpop.gremlin.tinkergraph.services.TinkerTextSearchFactory

def source = { String ids, Closure fill ->
    def graph = TinkerGraph.open(new MapConfiguration([
        'gremlin.tinkergraph.vertexIdManager': ids,
        'gremlin.tinkergraph.edgeIdManager': ids,
        'gremlin.tinkergraph.vertexPropertyIdManager': 'LONG',
    ]))
    graph.serviceRegistry.registerService(new TinkerTextSearchFactory(graph))
    graph.serviceRegistry.registerService(new TinkerDegreeCentralityFactory(graph))
    fill(graph)
    graph.traversal()
}

return [
    g: source('LONG') { it.createIndex(GraphFiles.indexed()[0], Vertex); GraphFiles.load(it) },
    ggraph: source('INTEGER') {},
    gclassic: source('INTEGER') { TinkerFactory.generateClassic(it) },
    gmodern: source('INTEGER') { TinkerFactory.generateModern(it) },
    gcrew: source('INTEGER') { TinkerFactory.generateTheCrew(it) },
    gsink: source('INTEGER') { TinkerFactory.generateKitchenSink(it) },
    ggrateful: source('INTEGER') { TinkerFactory.generateGratefulDead(it) },
]
