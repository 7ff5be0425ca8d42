package bulk

import (
	"bytes"
	"compress/gzip"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"

	"github.com/hgraphd/hgraphd/bulk/cell"
	"github.com/hgraphd/hgraphd/bulk/charset"
	"github.com/hgraphd/hgraphd/bulk/table"
)

const (
	cleanCSV = `~id,~label,name:String,age:Int,lat:Double,born:Date,ok:Bool
1,person,Zoë,29,33.5,2001-02-03,true
2,person,"a, ""b""
c",12390,-1234.25,2011-12-23,false
`
	cleanCSVGraph = `
v 1 person age=29:Integer born=2001-02-03T00:00Z:OffsetDateTime lat=33.5:Double name="Zoë" ok=true:Boolean
v 2 person age=12390:Integer born=2011-12-23T00:00Z:OffsetDateTime lat=-1234.25:Double name="a, \"b\"\nc" ok=false:Boolean`

	cleanGraphML = `<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="labelV" for="node" attr.name="labelV" attr.type="string"/>
<key id="name" for="node" attr.name="name" attr.type="string"/>
<key id="labelE" for="edge" attr.name="labelE" attr.type="string"/>
<key id="weight" for="edge" attr.name="weight" attr.type="double"/>
<graph edgedefault="directed">
<edge id="3" source="1" target="007"><data key="labelE">knows</data><data key="weight">0.5</data></edge>
<node id="1"><data key="labelV">person</data><data key="name">Zoë</data></node>
<node id="007"/>
</graph>
</graphml>
`
	firstStar     = `{"id":{"@type":"g:Int64","@value":1},"label":"person","outE":{"knows":[{"id":{"@type":"g:Int64","@value":3},"inV":"007","properties":{"weight":{"@type":"g:Double","@value":0.5}}}]},"properties":{"name":[{"id":{"@type":"g:Int64","@value":0},"value":"Zoë"}]}}`
	secondStar    = `{"id":"007","label":"vertex","inE":{"knows":[{"id":{"@type":"g:Int64","@value":3},"outV":{"@type":"g:Int64","@value":1},"properties":{"weight":{"@type":"g:Double","@value":0.5}}}]}}`
	cleanGraphSON = firstStar + "\n" + secondStar + "\n"
	smallGraph    = `
v "007" vertex
v 1 person name="Zoë"
e 3 1-knows->007 weight=0.5:Double`

	cleanList = "1 2\n2 Zoë\n1 2\n"
	listGraph = `
v "Zoë" vertex
v 1 vertex
v 2 vertex
e derived 1-edge->2
e derived 1-edge->2
e derived 2-edge->Zoë`
)

func encoded(enc encoding.Encoding) func(string) string {
	return func(text string) string {
		text, _ = enc.NewEncoder().String(text)
		return text
	}
}

func replaced(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

func between(before, after string) func(string) string {
	return func(text string) string { return before + text + after }
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return b.String()
}

func tableOptions(opts table.Options) LoadOptions {
	return LoadOptions{ReadOptions: ReadOptions{Table: opts}}
}

// form is a way of saving a file. If it has words, it is refused with them
// unless it is loaded with its options.
type form struct {
	save  func(string) string
	opts  LoadOptions
	words []string
}

func testForms(t *testing.T, name, clean, want string, forms map[string]form) {
	for title, f := range forms {
		t.Run(name+"/"+title, func(t *testing.T) {
			if f.words != nil {
				_, err := Load(t.Context(), newGraph(t), files(t, name, f.save(clean)), LoadOptions{})
				wantError(t, err, f.words...)
			}
			wantGraph(t, loaded(t, f.opts, name, f.save(clean)), want)
		})
	}
}

func TestFormsOfAnyFormat(t *testing.T) {
	forms := map[string]form{
		"clean":               {save: strings.Clone},
		"byte-order mark":     {save: between("\ufeff", "")},
		"UTF-16":              {save: encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))},
		"UTF-16 big-endian":   {save: encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM))},
		"UTF-16 without mark": {save: encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM))},
		"UTF-32":              {save: encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM))},
		"CRLF":                {save: replaced("\n", "\r\n")},
		"blank lines":         {save: between("", "\n  \n\n")},
		"no last line end":    {save: strings.TrimSpace},
		"gzip":                {save: gzipped},
		"code fence":          {save: between("```\n", "```\n")},
		"Windows code page": {
			save: encoded(charmap.Windows1252), words: []string{"line ", "--encoding windows-1252", "Zoë"},
			opts: LoadOptions{ReadOptions: ReadOptions{Charset: charset.Options{Encoding: "cp1252"}}},
		},
		"UTF-8 among files in a code page": {save: strings.Clone, opts: LoadOptions{ReadOptions: ReadOptions{Charset: charset.Options{Encoding: "cp1252"}}}},
		"separate accents":                 {save: norm.NFD.String, opts: LoadOptions{ReadOptions: ReadOptions{Charset: charset.Options{Compose: true}}}},
	}
	testForms(t, "v.CSV", cleanCSV, cleanCSVGraph, forms)
	testForms(t, "g.xml", cleanGraphML, smallGraph, forms)
	testForms(t, "g.json", cleanGraphSON, smallGraph, forms)
	testForms(t, "e.txt", cleanList, listGraph, forms)
}

func TestFormsOfTables(t *testing.T) {
	// punctuated changes the delimiter, and then makes further replacements.
	punctuated := func(delimiter string, pairs ...string) func(string) string {
		return func(text string) string { return replaced(pairs...)(replaced("a, ", "a, ", ",", delimiter)(text)) }
	}
	testForms(t, "v.csv", cleanCSV, cleanCSVGraph, map[string]form{
		"semicolons":           {save: punctuated(";")},
		"tabs":                 {save: punctuated("\t")},
		"bars":                 {save: punctuated("|")},
		"spaces round fields":  {save: punctuated(" , ", ":", " : ")},
		"decimal commas":       {save: punctuated(";", ".", ",")},
		"thousands points":     {save: punctuated(";", "12390", "12.390", "-1234.25", "-1.234,25", "33.5", "33,5")},
		"thousands commas":     {save: replaced("12390", `"12,390"`, "-1234.25", `"-1,234.25"`)},
		"all in quotes":        {save: replaced("~id", `"~id"`, "29", `"29"`, "person", `"person"`, "\n1,", "\n\"1\",")},
		"CR":                   {save: replaced("\"\nc", "\"\nc", "\n", "\r")},
		"blank rows":           {save: replaced("true\n", "true\n\n,,,,,,\n   \n")},
		"title":                {save: between("People, \"as of\" May,,\n,,\n", "")},
		"sep line":             {save: between("sep=,\n", "")},
		"comments above":       {save: between("# Exported: today\n# By: us\n", "")},
		"empty last column":    {save: replaced("Bool", "Bool,", "true", "true,", "false", "false,")},
		"row numbers":          {save: replaced("~id", ",~id", "\n1,", "\n0,1,", "\n2,", "\n1,2,")},
		"letter case":          {save: replaced("~id", "~ID", "~label", "~Label", "String", "STRING", "Int", "int", "true", "TRUE")},
		"header in capitals":   {save: func(text string) string { return strings.ToUpper(text[:60]) + text[60:] }},
		"joined files":         {save: replaced("true\n", "true\n\ufeff"+cleanCSV[:60])},
		"day first":            {save: replaced("2001-02-03", "03/02/2001", "2011-12-23", "23/12/2011")},
		"month first":          {save: replaced("2001-02-03", "2/3/2001", "2011-12-23", "12/23/2011")},
		"month names":          {save: replaced("2001-02-03", "3 Feb 2001", "2011-12-23", `"December 23, 2011"`)},
		"whole numbers as 1.0": {save: replaced("\n1,", "\n1.0,", "\n2,", "\n2.0,", "29", "29.0"), opts: tableOptions(table.Options{Types: map[string]string{"~id": "long"}})},
		"open order of dates": {
			save: replaced("2001-02-03", "03/02/2001"), words: []string{"line 2, column 6 (born:Date)", "--dates dmy"},
			opts: tableOptions(table.Options{Options: cell.Options{Dates: "dmy"}}),
		},
		"serial dates": {
			save: replaced("2001-02-03", "36925"), words: []string{"--dates excel"},
			opts: tableOptions(table.Options{Options: cell.Options{Dates: "excel"}}),
		},
		"open decimal mark": {
			save: punctuated(";", "33.5", "33,500", "-1234.25", "-123425e-2"), words: []string{"--decimal comma"},
			opts: tableOptions(table.Options{Options: cell.Options{Decimal: "comma"}}),
		},
		"plain header": {
			save: replaced("~id", " Key ", "~label", "Kind", ":String", "", "age:Int", "age"), words: []string{"--id-column"},
			opts: tableOptions(table.Options{IDColumn: "key", LabelColumn: "kind", Types: map[string]string{"AGE": "int"}}),
		},
		"no header": {
			save: func(text string) string { return text[60:] }, words: []string{"--columns"},
			opts: tableOptions(table.Options{Columns: strings.Split(cleanCSV[:59], ",")}),
		},
	})
}

func TestFormsOfEdgeLists(t *testing.T) {
	testForms(t, "e.txt", cleanList, listGraph, map[string]form{
		"tabs":        {save: replaced(" ", "\t")},
		"commas":      {save: replaced(" ", ",")},
		"aligned":     {save: replaced(" ", " \t  ", "\n", " \n  ")},
		"comments":    {save: between("# Nodes: 3\n% \"x\n", "# end\n")},
		"header":      {save: between("Source Target\n", "")},
		"title":       {save: between("My small graph\n", "")},
		"with labels": {save: replaced(" ", " edge ")},
		"with weights": {
			save: replaced("\n", " 0.5\n"), words: []string{"--columns"},
			opts: tableOptions(table.Options{Columns: []string{"~from", "~to", "weight:Ignore"}}),
		},
	})
}

func TestFormsOfGraphML(t *testing.T) {
	testForms(t, "g.graphml", cleanGraphML, smallGraph, map[string]form{
		"declared code page": {save: func(text string) string {
			return encoded(charmap.Windows1252)(strings.Replace(text, "UTF-8", "windows-1252", 1))
		}},
		"numbered keys": {save: replaced(`id="labelV"`, `id="d0"`, `key="labelV"`, `key="d0"`, `id="name"`, `id="d1"`, `key="name"`, `key="d1"`)},
		"defaults":      {save: replaced(`"double"/>`, `"double"><default>0.5</default></key>`, `<data key="weight">0.5</data>`, "")},
		"indented":      {save: replaced(">0.5<", ">\n 0.5\n<", ">person<", "> person <")},
		"CDATA":         {save: replaced("Zoë", "<![CDATA[Zo]]>&#235;")},
		"nested graph":  {save: replaced("</node>\n<node id=\"007\"/>", `<graph><node id="007"/></graph></node>`)},
		"yEd's shapes": {save: replaced("<graph ", `<key id="d6" for="node" yfiles.type="nodegraphics"/><graph `,
			`"007"/>`, `"007"><data key="d6"><y:Shape xmlns:y="y"><y:Text>x</y:Text></y:Shape></data></node>`)},
	})
}

func TestFormsOfGraphSON(t *testing.T) {
	whole := func(text string) func(string) string { return func(string) string { return text } }
	testForms(t, "g.json", cleanGraphSON, smallGraph, map[string]form{
		"array":          {save: whole("[" + firstStar + ",\n" + secondStar + "]")},
		"wrapped":        {save: whole(`{"vertices":[` + firstStar + "," + secondStar + "]}")},
		"indented":       {save: replaced(`{"@`, "{\n  \"@", `"label"`, "\n  \"label\"")},
		"comment":        {save: between("// a graph\n", "")},
		"only out edges": {save: whole(firstStar + `{"id":"007"}`)},
		"only in edges":  {save: whole(firstStar[:strings.Index(firstStar, `"outE"`)] + firstStar[strings.Index(firstStar, `"properties":{"name"`):] + secondStar)},
		"whole TinkerGraph": {save: whole(`{"@type":"tinker:graph","@value":{"vertices":[
			{"@type":"g:Vertex","@value":{"id":{"@type":"g:Int64","@value":1},"label":"person","properties":{"name":[
				{"@type":"g:VertexProperty","@value":{"id":{"@type":"g:Int64","@value":0},"value":"Zoë","label":"name"}}]}}},
			{"@type":"g:Vertex","@value":{"id":"007","label":"vertex"}}],
			"edges":[{"@type":"g:Edge","@value":{"id":{"@type":"g:Int64","@value":3},"label":"knows","inVLabel":"vertex","outVLabel":"person",
				"inV":"007","outV":{"@type":"g:Int64","@value":1},"properties":{"weight":
				{"@type":"g:Property","@value":{"key":"weight","value":{"@type":"g:Double","@value":0.5}}}}}}]}}`)},
	})
}

func TestGraphSONCollectionsInBothVersions(t *testing.T) {
	g := loaded(t, LoadOptions{}, "g.json", `
{"id":{"@type":"g:Int32","@value":2},"properties":{"tags":[{"value":["a",{"@type":"g:Int64","@value":1}]}]}}
{"id":{"@type":"g:Int32","@value":3},"properties":{"tags":[{"value":{"@type":"g:List","@value":["a",{"@type":"g:Int64","@value":1}]}}]}}`)
	wantGraph(t, g, "v 2:Integer vertex tags=[a, 1]:ArrayList\nv 3:Integer vertex tags=[a, 1]:ArrayList")
}

func TestGremlinCSVAsNeptuneDefinesIt(t *testing.T) {
	g := loaded(t, LoadOptions{},
		"edges.csv", "~id,~from,~to,~label,w:Float(single)\ne1,v1,007,,0.5\ne1,v1,007,,0.25\n,v1,v1,self,\n",
		"nodes.csv", `~id,~label,tags:String[],n:Byte(set)[],seen:Short(list)[],last:Long(single),a\:b,at:Datetime
v1,person,"x; y\;z;x",1;2,1;1,1,"",2024-01-31T12:30
v1,person,w,2;3,,2,,
007,,,,,,plain,
`)
	wantGraph(t, g, `
v "007" vertex a:b="plain"
v "v1" person a:b="" at=2024-01-31T12:30Z:OffsetDateTime last=2:Long n=1:Byte n=2:Byte n=3:Byte seen=1:Short seen=1:Short tags="x" tags="y;z" tags="w"
e "e1" v1-edge->007 w=0.25:Float
e derived v1-self->v1`)
}

func TestPlainTables(t *testing.T) {
	opts := tableOptions(table.Options{IDColumn: "id", FromColumn: "a", ToColumn: "b", NoQuotes: true, Types: map[string]string{"since": "Int"}})
	opts.VertexLabel, opts.EdgeLabel, opts.CreateVertices = "person", "knows", true
	g := loaded(t, opts, "knows.tsv", "a\tb\tsince\n1\t2\t2001\n", "people.tsv", "id\tname\n1\tAl\n1\t\"Big\" Al\n")
	wantGraph(t, g, `
v 1 person name="\"Big\" Al"
v 2 vertex
e derived 1-knows->2 since=2001:Integer`)
}

func TestTextsThatStandForNoValue(t *testing.T) {
	g := loaded(t, tableOptions(table.Options{Nulls: []string{"null", `\N`}}), "v.csv", "~id,a,b,n:Int\n1,NULL,\"NULL\",\\N\n")
	wantGraph(t, g, `v 1 vertex b="NULL"`)
}

// NetworkX numbers the edges of each pair of vertices from 0.
func TestEdgeIDsThatAreNotUnique(t *testing.T) {
	const file = `<graphml><graph><node id="1"/><node id="2"/><edge id="0" source="1" target="2"/><edge id="0" source="2" target="1"/></graph></graphml>`
	_, err := Load(t.Context(), newGraph(t), files(t, "g.xml", file), LoadOptions{})
	wantError(t, err, "--ignore-edge-ids")
	wantGraph(t, loaded(t, LoadOptions{IgnoreEdgeIDs: true}, "g.xml", file), "v 1 vertex\nv 2 vertex\ne derived 1-edge->2\ne derived 2-edge->1")
}

func TestWhatMayBeASlipIsNoted(t *testing.T) {
	for content, words := range map[string]string{
		"~id,~label\n1,person\n2,robot\n3,Person.\n": `line 4: the label "Person." looks like "person"`,
		"~id,~label\n1,café\n2,cafe\u0301\n":         "--compose-accents",
		"name,age\nAl,29\n":                          "read as an edge list",
		"~id\n1.0\n":                                 "--type '~id=Long'",
		"~ID,NAME\n1,a\n":                            "--key-case keep",
		"People\n~id\n1\n":                           "the header is on line 2",
		"~id,age\n1,29\n":                            `load as strings: ["age"]`,
	} {
		notes := ""
		loaded(t, LoadOptions{OnNote: func(_, text string) { notes += text }}, "v.txt", content)
		if !strings.Contains(notes, words) {
			t.Errorf("the notes on %q are %q; want one with %q", content, notes, words)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	const node = `<graphml><key id="n" attr.name="n" attr.type="int"/><graph>` + "\n"
	for _, c := range []struct{ name, content, words string }{
		{"v.csv", "~id,n:Int\n1,1\n2,x\n", `v.csv, line 3, column 2 (n:Int): "x" is not a number`},
		{"v.csv", "~id,s,n:Int\n1,\"a\nb\",1\n2,c,x\n", "line 4, column 3"},
		{"v.csv", "~id,n:Int\n1,N/A\n", "--null 'N/A'"},
		{"v.csv", "~id,n:Int\n1\n", "line 2, column 2 (n:Int): the row ends after 1 of 2 fields"},
		{"v.csv", "~id,n:Double\n1,2,5\n", "column 3: \"5\" is in a column that has no name"},
		{"v.csv", "~id,s\n1,\"open\n2,b\n", "line 2, column 2 (s): a quote is never closed"},
		{"v.csv", "~id,s\n1,\"a\" b\n", "--no-quotes"},
		{"v.csv", "~id,s\n,kg\n", "column 1 (~id): the id is missing"},
		{"v.csv", "~id,~label,n:Int\n1,a,1\nTotal,,1\n", "totals"},
		{"e.csv", "~id,~from,~to,~label,n:Int\nTotal,1,1,,1\n", "totals"},
		{"v.csv", "~id,~label\n1,a;b\n", "several labels"},
		{"v.csv", "~id,~label\n1,a\n1,b\n", "line 3, column 2 (~label): vertex \"1\" already has the label \"a\""},
		{"v.csv", "~id,~label\n1,~a\n", "line 2"},
		{"v.csv", "~id,n:Itn\n", "line 1, column 2 (n:Itn): unknown type"},
		{"v.csv", "~id,n:Int(single)[]\n", "cardinality single"},
		{"v.csv", "~id,~lable\n", "unknown system column"},
		{"v.csv", "~id,n,n\n", "repeats column 2"},
		{"e.csv", "~id,~from\n", "no ~to column"},
		{"e.csv", "~from,~to,n:Int[]\n", "one value"},
		{"e.csv", "~to,~from\n1,2\n", `line 2, column 2 (~from): there is no vertex "2"`},
		{"e.txt", "id name\n1 Al\n", "--id-column"},
		{"e.txt", "a b 0.5\n", "--columns"},
		{"e.txt", "1 2\n3\n", "line 2"},
		{"v.csv", "", "empty"},
		{"v.csv.gz", gzipped("~id\n" + strings.Repeat("1\n", 1000))[:30], "cut short"},
		{"v.xlsx", "PK\x03\x04", "save the sheet as CSV"},
		{"g.kryo", "gio", "JVM"},
		{"g.xml", node + `<node id="1"><data key="n">x</data></node></graph></graphml>`, `line 2, column 36 (n): "x" is not a number`},
		{"g.xml", node + `<node id="1"><data key="m">1</data></node></graph></graphml>`, `declares the key "m"`},
		{"g.xml", node + `<edge source="1"/></graph></graphml>`, "has no target"},
		{"g.xml", node + `<node id="1"/><edge source="1" target="2"/></graph></graphml>`, `line 2, column 15 (~to): there is no vertex "2"`},
		{"g.xml", node + `<hyperedge/></graph></graphml>`, "hyperedge"},
		{"g.xml", node + `<node id="1"/>`, "not well formed"},
		{"g.xml", "<html/>", "not GraphML"},
		{"g.json", firstStar + "\n" + `{"id":2,}`, "line 2, column 9"},
		{"g.json", "[" + firstStar + "," + secondStar, "cut short"},
		{"g.json", `{"name":"x"}`, `has no "id"`},
		{"g.json", `{"id":1,"properties":{"name":"x"}}`, "expected a list"},
		{"g.json", secondStar, `there is no vertex "1"`},
	} {
		_, err := Load(t.Context(), newGraph(t), files(t, c.name, c.content), LoadOptions{})
		wantError(t, err, c.words)
	}
}
