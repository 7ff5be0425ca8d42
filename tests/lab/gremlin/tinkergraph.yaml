host: 127.0.0.1
port: @PORT@
evaluationTimeout: 120000
maxContentLength: 10485760
channelizer: org.apache.tinkerpop.gremlin.server.channel.WsAndHttpChannelizer
scriptEngines:
  gremlin-lang: {}
  gremlin-groovy:
    plugins:
      org.apache.tinkerpop.gremlin.server.jsr223.GremlinServerGremlinPlugin: {}
      org.apache.tinkerpop.gremlin.tinkergraph.jsr223.TinkerGraphGremlinPlugin: {}
      org.apache.tinkerpop.gremlin.jsr223.ScriptFileGremlinPlugin: {files: [@NAME@.groovy]}
serializers:
  - className: org.apache.tinkerpop.gremlin.util.ser.GraphSONMessageSerializerV3
    config: {ioRegistries: [org.apache.tinkerpop.gremlin.tinkergraph.structure.TinkerIoRegistryV3]}
  - className: org.apache.tinkerpop.gremlin.util.ser.GraphSONMessageSerializerV2
    config: {ioRegistries: [org.apache.tinkerpop.gremlin.tinkergraph.structure.TinkerIoRegistryV2]}
  - className: org.apache.tinkerpop.gremlin.util.ser.GraphSONUntypedMessageSerializerV3
  - className: org.apache.tinkerpop.gremlin.util.ser.GraphBinaryMessageSerializerV1
  - className: org.apache.tinkerpop.gremlin.util.ser.GraphBinaryMessageSerializerV1
    config: {serializeResultToString: true}
