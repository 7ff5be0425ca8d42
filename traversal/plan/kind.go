package plan

// Kind is what a step does. Several Gremlin steps may share one, and some
// kinds have no Gremlin name of their own.
type Kind uint8

// The kinds of step, by family. A comment names the fields of [Step] in use.
const (
	None Kind = iota

	Elements     // V() and E(): Read, Conditions
	Hop          // out(), inE() and kin: Read; Conditions on the edges
	EdgeVertex   // Token is the direction
	OtherVertex  //
	ElementCount // a whole scan and its count(): Read

	Values      // Keys
	Properties  // Keys
	PropertyMap // and valueMap(): Keys, By; Low has the tokens; Children may give the properties
	ElementMap  // Keys
	ValueOf     // by('key'): Keys
	TokenOf     // id(), label(), key(), value(), by(T): Token
	Element     //
	Column      // select(keys) and select(values): Token

	Identity       //
	Has            // Conditions
	Is             // Predicate
	Filter         // Children
	Not            // Children
	And            // Children
	Or             // Children
	WherePredicate // Predicate, By; Keys are the start label or "", then the label of each leaf
	WhereEquals    // some result of Children[0] is the value of the label Keys[0]
	Quantifier     // all(), any(), none(): Name, Predicate
	PathFilter     // simplePath(), cyclicPath(): Name, By; Keys are from and to
	Dedup          // Keys, By
	Range          // Low, High
	Coin           // Values
	TimeLimit      // High
	Discard        //

	Constant   // Values
	Map        // Children
	FlatMap    // Children
	Function   // a step of package function: Name, Values, Children
	Select     // Keys, By; Token is the Pop
	SelectBy   // select(traversal): Children, By, Token
	Lookup     // the value of the label Keys[0], which must exist
	Project    // Keys, By
	Path       // By; Keys are from and to
	Math       // Values has the expression; Keys, By
	Format     // Values has the template; Keys, By
	SackValue  //
	Loops      // Keys may name the loop
	Index      // Low is the indexer
	Unfold     //
	Collection // a Scope.local step: Name, Low, High
	OrderLocal // Sort, By

	Count      //
	Reduce     // sum(), min(), max(), mean(): Name
	Fold       // Values may have a seed, with the operator in Token
	Group      // By
	GroupCount // By
	Tree       // By
	Cap        // Keys

	Order       // Sort, By
	Tail        // High
	Sample      // High, By
	Barrier     // High is the size, or 0 for any; Token may be normSack
	LazyBarrier // Low is the first size and High the last

	Aggregate      // Keys, By
	GroupInto      // Keys, By
	GroupCountInto // Keys, By
	TreeInto       // Keys, By
	Subgraph       // Keys
	Effect         // sideEffect(): Children
	SackUpdate     // Token is the operator; By
	Inject         // Values
	Fail           // Values has the message
	Retract        // drops all labels but Keys from the path

	Union    // Branch
	Choose   // Branch; only the first option that fits is taken
	IfElse   // Branch with two options
	Switch   // branch(): Branch
	Local    // Children
	Optional // Children
	Coalesce // Children
	Repeat   // Loop

	MatchEnter    // Keys[0] labels a traverser that has none of Keys
	MatchStart    // moves to the value of the label Keys[0]
	MatchEnd      // binds the label Keys[0], or checks against it
	MatchBindings // Keys
	Unsolvable    // fails any traverser that reaches it

	AddVertex   // Write, Params
	AddEdge     // Write, Params
	SetProperty // Write, Params
	MergeVertex // Write, Params
	MergeEdge   // Write, Params
	Drop        //
	DropAll     // a whole scan and its drop(): Read

	Call // Keys has the service; Params; Children[0] gives more if Low is 1; High is 1 at the start
	IO   // Keys has the file and its format; Name is read or write

	PageRank           // Params; Values has alpha
	PeerPressure       // Params
	ConnectedComponent // Params
	ShortestPath       // Params

	// KindCount is the number of kinds.
	KindCount
)

// Trait is a set of facts about a kind of step.
type Trait uint32

// The traits.
const (
	// Filters pass a traverser on unchanged, or drop it.
	Filters Trait = 1 << iota
	// Passes hand on the objects that came in, but are no plain filters.
	Passes
	// Moves give a traverser a new object, which extends its path.
	Moves
	// OneToOne steps have exactly one output for each input.
	OneToOne
	// FlatMaps have any number of outputs for each input.
	FlatMaps
	// Gathers are TinkerPop's barriers: what they do depends on the whole stream.
	Gathers
	// Drains yield nothing until they have all their input.
	Drains
	// Reduces yield one new traverser, with no history, for all their input.
	Reduces
	// ReadsLabels look their Keys up among labels and side effects.
	ReadsLabels
	// ReadsPath need a traverser's whole path.
	ReadsPath
	// Random steps may answer differently for the same input.
	Random
	// Computes need withComputer().
	Computes

	// The state that a step reads, and writes, in matching order.
	readsVertices
	readsEdges
	readsProperties
	readsSideEffects
	writesVertices
	writesEdges
	writesProperties
	writesSideEffects

	readsGraph  = readsVertices | readsEdges | readsProperties
	writesGraph = writesVertices | writesEdges | writesProperties
	// Writes change the graph or a side effect.
	Writes = writesGraph | writesSideEffects

	lookup  = ReadsLabels | readsSideEffects
	reducer = Moves | Gathers | Drains | Reduces
	sideBar = Passes | Gathers | Drains | writesSideEffects
	program = Passes | Gathers | Drains | Computes | readsGraph
)

// disturbed returns the reading traits that the writing traits in t affect.
func (t Trait) disturbed() Trait { return (t & Writes) / (writesVertices / readsVertices) }

var kindTraits = [KindCount]Trait{
	Elements:     Moves | readsGraph,
	Hop:          Moves | FlatMaps | readsEdges,
	EdgeVertex:   Moves | FlatMaps,
	OtherVertex:  Moves | OneToOne,
	ElementCount: Moves | Reduces,

	Values:      Moves | FlatMaps | readsProperties,
	Properties:  Moves | FlatMaps | readsProperties,
	PropertyMap: Moves | OneToOne | readsProperties,
	ElementMap:  Moves | OneToOne | readsProperties,
	ValueOf:     Moves | readsProperties,
	TokenOf:     Moves | OneToOne,
	Element:     Moves,
	Column:      Moves,

	Identity:       Passes,
	Has:            Filters | readsProperties,
	Is:             Filters,
	Filter:         Filters,
	Not:            Filters,
	And:            Filters,
	Or:             Filters,
	WherePredicate: Filters | lookup,
	WhereEquals:    Filters | lookup,
	Quantifier:     Filters,
	PathFilter:     Filters | ReadsPath,
	Dedup:          Passes | Gathers | lookup,
	Range:          Passes | Gathers,
	Coin:           Passes | Random,
	TimeLimit:      Passes | Random,
	Discard:        Passes,

	Constant:   Moves | OneToOne,
	Map:        Moves,
	FlatMap:    Moves | FlatMaps,
	Function:   Moves,
	Select:     Moves | lookup,
	SelectBy:   Moves | ReadsPath | readsSideEffects,
	Lookup:     Moves | lookup,
	Project:    Moves | OneToOne,
	Path:       Moves | ReadsPath,
	Math:       Moves | lookup,
	Format:     Moves | lookup | readsProperties,
	SackValue:  Moves | OneToOne,
	Loops:      Moves,
	Index:      Moves,
	Unfold:     Moves | FlatMaps,
	Collection: Moves,
	OrderLocal: Moves | OneToOne,

	Count:      reducer,
	Reduce:     reducer,
	Fold:       reducer,
	Group:      reducer,
	GroupCount: reducer,
	Tree:       reducer | ReadsPath,
	Cap:        reducer | readsSideEffects,

	Order:       Passes | Gathers | Drains,
	Tail:        Passes | Gathers | Drains,
	Sample:      Passes | Gathers | Drains | Random,
	Barrier:     Passes | Gathers,
	LazyBarrier: Passes | Gathers,

	Aggregate:      sideBar,
	GroupInto:      sideBar,
	GroupCountInto: sideBar,
	TreeInto:       sideBar | ReadsPath,
	Subgraph:       sideBar | readsProperties,
	Effect:         Passes | OneToOne,
	SackUpdate:     Passes,
	Fail:           Passes | OneToOne,
	Retract:        Passes,

	Coalesce: Moves | FlatMaps,

	MatchEnter:    Passes | ReadsLabels,
	MatchStart:    Moves | ReadsLabels,
	MatchEnd:      Passes | ReadsLabels,
	MatchBindings: Moves | ReadsLabels,

	AddVertex:   Moves | writesVertices,
	AddEdge:     Moves | writesEdges,
	SetProperty: Passes | OneToOne | writesProperties,
	MergeVertex: Moves | FlatMaps | writesVertices | writesProperties,
	MergeEdge:   Moves | FlatMaps | writesEdges | writesProperties,
	Drop:        writesGraph,
	DropAll:     writesGraph,

	Call: Moves | Writes,
	IO:   Writes,

	PageRank:           program,
	PeerPressure:       program,
	ConnectedComponent: program,
	ShortestPath:       Moves | Computes | readsGraph,
}
