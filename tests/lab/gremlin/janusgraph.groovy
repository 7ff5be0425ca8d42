return [g: graph.traversal()]
