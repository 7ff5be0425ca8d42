package script

// chain reads a value and the calls, fields and indices after it. A line break
// may come before or after a dot.
func (p *parser) chain() (node, error) {
	head, err := p.primary()
	var links []link
	for err == nil {
		var next link
		switch t := p.token; {
		case t.is(".") || t.is("?."):
			next, err = p.member()
		case t.is("[") && p.continues():
			next = link{position: position(t.at), kind: linkIndex}
			next.args, err = p.arguments("]")
		case t.is("{") && p.continues():
			return nil, p.closure(t.at)
		case t.is("*.") || t.is("<<") || t.is("++") || t.is("--") || t.is("=~") || t.isName("instanceof"):
			return nil, p.errorf(t.at, "the operator %s is not supported", t.text)
		case links == nil:
			return head, nil
		default:
			return &chain{position(head.offset()), head, links}, nil
		}
		links = append(links, next)
	}
	return nil, err
}

func (p *parser) member() (link, error) {
	next := link{kind: linkField, safe: p.token.is("?.")}
	if err := p.advance(); err != nil {
		return next, err
	}
	if p.token.is("<") { // Java's explicit type arguments: g.V().<String>values()
		p.token.kind, p.offset = tokenName, p.token.at
		if _, ok := p.typeName(); !ok {
			return next, p.unexpected("a type")
		}
	}
	if p.token.kind != tokenName {
		return next, p.unexpected("a name after the dot")
	}
	next.position, next.name = position(p.token.at), p.token.text
	err := p.advance()
	if err == nil && p.opensArguments() {
		next.kind = linkMethod
		next.args, err = p.arguments(")")
	}
	return next, err
}

func (p *parser) opensArguments() bool {
	return p.token.is("(") && (p.continues() || p.language == GremlinLang)
}

func (p *parser) primary() (node, error) {
	switch t := p.token; {
	case t.kind == tokenNumber:
		return p.number(t.text)
	case t.kind == tokenQuote:
		return p.quoted()
	case t.is("/") || t.is("/="):
		return p.slashy()
	case t.isName("new"):
		return p.constructor()
	case t.kind == tokenName:
		return p.named()
	case t.is("("):
		items, err := p.arguments(")")
		if err == nil && p.token.is("->") {
			err = p.closure(t.at)
		}
		if err != nil {
			return nil, err
		}
		if len(items) != 1 {
			return nil, p.errorf(t.at, "expected one value in the parentheses")
		}
		// As a chain, (id) is a value where a bare id would be a map's key.
		return &chain{position: position(t.at), head: items[0]}, nil
	case t.is("["):
		return p.listOrMap()
	case t.is("{"):
		return p.set()
	}
	return nil, p.unexpected("a value")
}

func (p *parser) number(text string) (node, error) {
	at := p.token.at
	value, err := parseNumber(text, p.language)
	if err != nil {
		return nil, place(err, p.text, at)
	}
	return &literal{position(at), value}, p.advance()
}

func (p *parser) named() (node, error) {
	at, text := position(p.token.at), p.token.text
	if err := p.advance(); err != nil {
		return nil, err
	}
	switch {
	case p.opensArguments():
		args, err := p.arguments(")")
		return &call{position: at, name: text, args: args}, err
	case text == "true" || text == "false":
		return &literal{at, text == "true"}, nil
	case text == "null":
		return &literal{at, nil}, nil
	}
	return &name{at, text}, nil
}

func (p *parser) constructor() (node, error) {
	at := position(p.token.at)
	if err := p.advance(); err != nil {
		return nil, err
	}
	if p.token.is(":") {
		return &name{at, "new"}, nil
	}
	class, ok := p.typeName()
	if !ok {
		return nil, p.unexpected("a class")
	}
	c := &call{position: at, name: class, constructor: true}
	var err error
	if p.token.is("(") {
		c.args, err = p.arguments(")")
	}
	return c, err
}

// arguments reads a list in brackets. Named arguments become a map before the others.
func (p *parser) arguments(closer string) ([]node, error) {
	items, named, err := p.items(closer)
	if named != nil {
		items = append([]node{named}, items...)
	}
	return items, err
}

// items reads values and key: value pairs, from an opening bracket to closer.
func (p *parser) items(closer string) (items []node, named *mapping, err error) {
	p.brackets++
	err = p.advance()
	for err == nil && !p.token.is(closer) {
		var item node
		if item, err = p.item(); err != nil {
			return nil, nil, err
		}
		if p.token.is(":") {
			if named == nil {
				named = &mapping{position: position(item.offset())}
			}
			err = p.entry(named, item)
		} else {
			items = append(items, item)
		}
		if err == nil && !p.token.is(closer) {
			if !p.token.is(",") {
				return nil, nil, p.unexpected("',' or '" + closer + "'")
			}
			err = p.advance()
		}
	}
	if err != nil {
		return nil, nil, err
	}
	p.brackets--
	return items, named, p.advance()
}

func (p *parser) item() (node, error) {
	at := position(p.token.at)
	if !p.token.is("*") {
		return p.expression()
	}
	if err := p.advance(); err != nil {
		return nil, err
	}
	list, err := p.expression()
	return &spread{at, list}, err
}

// entry reads the value after a key and its colon. A bare name is a string.
func (p *parser) entry(into *mapping, key node) error {
	if bare, ok := key.(*name); ok {
		key = &literal{bare.position, bare.text}
	}
	if err := p.advance(); err != nil {
		return err
	}
	value, err := p.expression()
	into.keys, into.values = append(into.keys, key), append(into.values, value)
	return err
}

func (p *parser) listOrMap() (node, error) {
	at := p.token.at
	if p.peek().is(":") {
		for _, symbol := range []string{"[", ":", "]"} {
			if err := p.expect(symbol); err != nil {
				return nil, err
			}
		}
		return &mapping{position: position(at)}, nil
	}
	items, named, err := p.items("]")
	switch {
	case err != nil:
		return nil, err
	case named == nil:
		return &collection{position: position(at), items: items}, nil
	case items != nil:
		return nil, p.errorf(items[0].offset(), "this item of a map has no key")
	}
	return named, nil
}

// set reads Gremlin's {a, b}. In Groovy braces hold a closure, so there they
// are a set only where no closure could be meant: around nothing, one plain
// literal or several items.
func (p *parser) set() (node, error) {
	at := p.token.at
	items, named, err := p.items("}")
	if p.language == Groovy && p.depth < p.maxDepth {
		plain := len(items) != 1
		if !plain {
			_, plain = items[0].(*literal)
		}
		if !plain || err != nil && p.token.kind != tokenEnd {
			return nil, p.closure(at)
		}
	}
	if named != nil {
		return nil, p.errorf(at, "a map is written in square brackets, as [key: value]")
	}
	return &collection{position(at), items, true}, err
}
