package service

import (
	"context"
	"fmt"

	"github.com/hgraphd/hgraphd/index"
	"github.com/hgraphd/hgraphd/schema"
	"github.com/hgraphd/hgraphd/structure"
)

func schemaServices() []*Service {
	const (
		label      = "the label"
		properties = "a map from property key to type, such as [name: 'STRING']"
		whichLabel = "'vertex' or 'edge'; needed only if both have the label"
		fromData   = "whether to read every element and report what the data has, rather than what is declared"
	)
	admin := func(name, description string, params map[string]string, start func(context.Context, *Call, func(any) error) error) *Service {
		return &Service{Name: "hgraph.schema." + name, Description: description, Access: Admin, Mutates: true, Params: params, Start: start}
	}
	return []*Service{
		admin("createLabel", "Declares a label, with the types of its ids and properties.", map[string]string{
			"element": "'vertex' (the default) or 'edge'", "label": label, "properties": properties,
			"idType": "the type of the ids (default 'ANY')",
		}, createLabel),
		admin("updateLabel", "Adds properties to a label.",
			map[string]string{"element": whichLabel, "label": label, "properties": properties}, updateLabel),
		admin("dropLabel", "Removes a label and its connections from a schema that is off. It drops no elements.",
			map[string]string{"element": whichLabel, "label": label}, dropLabel),
		admin("connectLabels", "Allows edges with a label from one vertex label to another.", map[string]string{
			"from": "the label of the out vertex", "edge": "the label of the edge", "to": "the label of the in vertex",
		}, connectLabels),
		admin("enable", "Checks the existing data, and turns the schema on.", nil, switchSchema(true)),
		admin("disable", "Turns the schema off, and keeps its declarations.", nil, switchSchema(false)),
		admin("apply", "Adds the labels, connections and indices of a schema file, and lists the changes.", map[string]string{
			"yaml": "the text of the file", "dryRun": "whether to list the changes without making them (default false)",
		}, applySchema),
		{
			Name: "hgraph.schema.describe", Description: "Describes the labels, their properties and their connections.",
			Access: Read, Start: describeSchema, Params: map[string]string{"fromData": fromData + " (default: if the schema is off)"},
		},
		{
			Name: "hgraph.schema.export", Description: "Returns the labels, connections and indices as the text of a schema file.",
			Access: Read, Start: exportSchema, Params: map[string]string{"fromData": fromData + " (default false)"},
		},
	}
}

// labelName reads the element and label.
func labelName(params Params) schema.Name {
	element, ok := index.ParseElement(params.TextOr("element", "vertex"))
	if !ok {
		params.Reject("element", "'vertex' or 'edge'")
	}
	return schema.Name{Element: element, Label: params.Text("label")}
}

// declaredName is labelName for a label that exists, whose element may be left out.
func declaredName(params Params, s *schema.Schema) (schema.Name, error) {
	name := labelName(params)
	if ofEdges := (schema.Name{Element: index.Edge, Label: name.Label}); params.Value("element") == nil && s.Label(ofEdges) != nil {
		if s.Label(name) != nil {
			params.Reject("element", "'vertex' or 'edge', since both have the label")
		}
		name = ofEdges
	}
	return name, params.Err()
}

// parseType reads a type's name, or a GType.
func parseType(v any) (schema.Type, error) { return schema.ParseType(structure.Format(v)) }

func propertyTypes(params Params) (map[string]schema.Type, error) {
	types := map[string]schema.Type{}
	for key, name := range params.Map("properties").All() {
		text, ok := key.(string)
		if !ok {
			params.Reject("properties", "a map whose keys are strings")
			break
		}
		var err error
		if types[text], err = parseType(name); err != nil {
			return nil, fmt.Errorf("property %q: %w", text, err)
		}
	}
	return types, params.Err()
}

func createLabel(ctx context.Context, call *Call, emit func(any) error) (err error) {
	label := schema.Label{Name: labelName(call.Params), ID: schema.Any}
	if label.Properties, err = propertyTypes(call.Params); err != nil {
		return err
	}
	if idType := call.Params.Value("idType"); idType != nil {
		if label.ID, err = parseType(idType); err != nil {
			return fmt.Errorf("idType: %w", err)
		}
	}
	s, err := call.Tx.Graph().ChangeSchema(ctx, func(s *schema.Schema) error { return s.CreateLabel(label) })
	if err != nil {
		return err
	}
	return emit(describeLabel(s.Label(label.Name)))
}

func updateLabel(ctx context.Context, call *Call, emit func(any) error) error {
	if call.Params.Value("properties") == nil {
		call.Params.Reject("properties", "a map from property key to type")
	}
	properties, err := propertyTypes(call.Params)
	if err != nil {
		return err
	}
	var name schema.Name
	s, err := call.Tx.Graph().ChangeSchema(ctx, func(s *schema.Schema) (err error) {
		if name, err = declaredName(call.Params, s); err != nil {
			return err
		}
		return s.UpdateLabel(name, properties)
	})
	if err != nil {
		return err
	}
	return emit(describeLabel(s.Label(name)))
}

func dropLabel(ctx context.Context, call *Call, emit func(any) error) error {
	var dropped *schema.Label
	_, err := call.Tx.Graph().ChangeSchema(ctx, func(s *schema.Schema) error {
		name, err := declaredName(call.Params, s)
		if err != nil {
			return err
		}
		dropped = s.Label(name)
		return s.DropLabel(name)
	})
	if err != nil {
		return err
	}
	return emit(describeLabel(dropped))
}

func connectLabels(ctx context.Context, call *Call, emit func(any) error) error {
	c := schema.Connection{From: call.Params.Text("from"), Edge: call.Params.Text("edge"), To: call.Params.Text("to")}
	if err := call.Params.Err(); err != nil {
		return err
	}
	if _, err := call.Tx.Graph().ChangeSchema(ctx, func(s *schema.Schema) error { return s.Connect(c) }); err != nil {
		return err
	}
	return emit(describeConnection(c))
}

func switchSchema(on bool) func(context.Context, *Call, func(any) error) error {
	return func(ctx context.Context, call *Call, emit func(any) error) error {
		change := call.Tx.Graph().DisableSchema
		if on {
			change = call.Tx.Graph().EnableSchema
		}
		if err := change(ctx); err != nil {
			return err
		}
		return emit(structure.MapOf("enabled", on))
	}
}

func applySchema(ctx context.Context, call *Call, emit func(any) error) error {
	text, dryRun := call.Params.Text("yaml"), call.Params.Bool("dryRun", false)
	if err := call.Params.Err(); err != nil {
		return err
	}
	file, err := schema.ParseFile([]byte(text))
	if err != nil {
		return err
	}
	return call.Tx.Graph().ApplySchema(ctx, file, dryRun, func(change string) error { return emit(change) })
}

func exportSchema(ctx context.Context, call *Call, emit func(any) error) error {
	fromData := call.Params.Bool("fromData", false)
	if err := call.Params.Err(); err != nil {
		return err
	}
	file, err := call.Tx.Graph().ExportSchema(ctx, fromData)
	if err != nil {
		return err
	}
	text, err := file.YAML()
	if err != nil {
		return err
	}
	return emit(string(text))
}

func describeSchema(ctx context.Context, call *Call, emit func(any) error) error {
	s, err := call.Tx.Graph().Schema(ctx)
	if err != nil {
		return err
	}
	fromData := call.Params.Bool("fromData", !s.Enforced())
	if err := call.Params.Err(); err != nil {
		return err
	}
	description := structure.MapOf("enabled", s.Enforced(), "fromData", fromData)
	if s.State == schema.Checking {
		description.Put("checking", true)
	}
	if fromData {
		if s, err = call.Tx.Graph().InferSchema(ctx); err != nil {
			return err
		}
	}
	labels, connections := []any{}, []any{}
	for _, label := range s.Labels() {
		labels = append(labels, describeLabel(label))
	}
	for _, c := range s.Connections() {
		connections = append(connections, describeConnection(c))
	}
	description.Put("labels", labels)
	description.Put("connections", connections)
	return emit(description)
}

func describeLabel(label *schema.Label) *structure.Map {
	properties := structure.NewMap(len(label.Properties))
	for _, key := range label.Keys() {
		properties.Put(key, string(label.Properties[key]))
	}
	return structure.MapOf("element", label.Element.String(), "label", label.Label, "idType", string(label.ID), "properties", properties)
}

func describeConnection(c schema.Connection) *structure.Map {
	return structure.MapOf("from", c.From, "edge", c.Edge, "to", c.To)
}
