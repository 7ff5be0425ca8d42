package graphson

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"
	"net/netip"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/cockroachdb/apd/v3"

	"github.com/hgraphd/hgraphd/structure"
)

// scalarReaders read the types whose "@value" is a number or a string. Either
// will do: JavaScript sends a Long as a string, and NaN is one everywhere.
var scalarReaders = map[string]func(text string) (any, error){
	"gx:Byte":           readInteger[int8],
	"gx:Int16":          readInteger[int16],
	"g:Int32":           readInteger[int32],
	"g:Int64":           readInteger[int64],
	"g:Date":            readInteger[structure.Date],
	"g:Timestamp":       readInteger[structure.Timestamp],
	"g:Float":           readFloat,
	"g:Double":          readDouble,
	"gx:BigInteger":     readBigInteger,
	"gx:BigDecimal":     readBigDecimal,
	"gx:ByteBuffer":     func(text string) (any, error) { return base64.StdEncoding.DecodeString(text) },
	"gx:Char":           readChar,
	"g:UUID":            readUUID,
	"g:Class":           func(text string) (any, error) { return structure.Class(text), nil },
	"gx:InetAddress":    readAddress,
	"gx:Duration":       readDuration,
	"gx:Period":         readPeriod,
	"gx:Instant":        iso((*clock).instant),
	"gx:LocalDate":      iso((*clock).date),
	"gx:LocalDateTime":  iso((*clock).dateTime),
	"gx:LocalTime":      iso((*clock).time),
	"gx:MonthDay":       iso((*clock).monthDay),
	"gx:OffsetDateTime": iso((*clock).offsetDateTime),
	"gx:OffsetTime":     iso((*clock).offsetTime),
	"gx:Year":           iso((*clock).year),
	"gx:YearMonth":      iso((*clock).yearMonth),
	"gx:ZonedDateTime":  iso((*clock).zonedDateTime),
	"gx:ZoneOffset":     iso((*clock).offset),
}

// listReaders read the types whose "@value" is an array.
var listReaders = map[string]func(items []any) (any, error){
	"g:List":    func(items []any) (any, error) { return items, nil },
	"g:Set":     func(items []any) (any, error) { return structure.NewSet(items...), nil },
	"g:Map":     readMap,
	"g:BulkSet": readBulkSet,
	"g:Tree":    readTree,
}

// objectReaders read the types whose "@value" is an object.
var objectReaders = map[string]func(f *Fields) any{
	"g:Vertex":           readVertex,
	"g:Edge":             readEdge,
	"g:VertexProperty":   readVertexProperty,
	"g:Property":         readProperty,
	"g:Path":             readPath,
	"g:Metrics":          readMetrics,
	"g:TraversalMetrics": readTraversalMetrics,
	"tinker:graph":       readGraph,
}

// maxItems keeps the size of a BulkSet from overflowing.
const maxItems = 1 << 62

func (p *parser) typed(a *annotation) (any, error) {
	if a.number == nil && a.value == nil {
		return nil, nil
	}
	if read := scalarReaders[string(a.typeName)]; read != nil {
		if a.number != nil {
			return read(string(a.number))
		}
		if text, ok := a.value.(string); ok {
			return read(text)
		}
		return nil, errors.New("it must be a number or a string")
	}
	if a.number != nil {
		a.value = p.plainNumber(a.number)
	}
	if read := listReaders[string(a.typeName)]; read != nil {
		items, ok := a.value.([]any)
		if !ok {
			return nil, errors.New("it must be an array")
		}
		v, err := read(items)
		if set, ok := v.(*structure.BulkSet); ok && p.MaxBulk > 0 {
			if p.bulk += set.Size(); p.bulk > p.MaxBulk {
				return nil, fmt.Errorf("the BulkSets stand for more than %d items", p.MaxBulk)
			}
		}
		return v, err
	}
	if read := objectReaders[string(a.typeName)]; read != nil {
		f := FieldsOf(a.value)
		v := read(f)
		return v, f.Err()
	}
	return p.other(string(a.typeName), a.value)
}

// other reads an enum's constant or an extension's type.
func (p *parser) other(typeName string, value any) (any, error) {
	name, isText := value.(string)
	if token, ok := structure.LookupToken(strings.TrimPrefix(typeName, "g:"), name); ok {
		return token, nil
	}
	if p.Extend != nil {
		if v, err := p.Extend(typeName, value); v != nil || err != nil {
			return v, err
		}
	}
	if isText {
		return nil, fmt.Errorf("there is no such type, or it has no constant %.100q", name)
	}
	return nil, errors.New("there is no such type")
}

func readInteger[T ~int8 | ~int16 | ~int32 | ~int64](text string) (any, error) {
	whole, fraction, _ := strings.Cut(text, ".")
	n, err := strconv.ParseInt(whole, 10, 64)
	if err != nil || int64(T(n)) != n || strings.Trim(fraction, "0") != "" {
		return nil, fmt.Errorf("%.100s is not a whole number in its range", text)
	}
	return T(n), nil
}

func parseFloat(text string, bits int) (float64, error) {
	f, err := strconv.ParseFloat(text, bits)
	if errors.Is(err, strconv.ErrSyntax) {
		return 0, fmt.Errorf("%.100q is not a number", text)
	}
	return f, nil
}

func readDouble(text string) (any, error) { return parseFloat(text, 64) }

func readFloat(text string) (any, error) {
	f, err := parseFloat(text, 32)
	return float32(f), err
}

func readBigInteger(text string) (any, error) {
	if len(text) <= maxNumberLength {
		if n, ok := new(big.Int).SetString(text, 10); ok {
			return n, nil
		}
	}
	return nil, fmt.Errorf("%.100q is not a whole number of up to %d digits", text, maxNumberLength)
}

func readBigDecimal(text string) (any, error) {
	if len(text) <= maxNumberLength {
		if d, _, err := apd.NewFromString(text); err == nil && d.Form == apd.Finite {
			d.Negative = d.Negative && !d.IsZero()
			return d, nil
		}
	}
	return nil, fmt.Errorf("%.100q is not a decimal number in its range", text)
}

func readChar(text string) (any, error) {
	c, size := utf8.DecodeRuneInString(text)
	if size == 0 || size < len(text) {
		return nil, fmt.Errorf("%.100q is not one character", text)
	}
	return structure.Char(c), nil
}

func readUUID(text string) (any, error) {
	id, ok := structure.ParseUUID(text)
	if !ok {
		return nil, fmt.Errorf("%.100q is not a UUID", text)
	}
	return id, nil
}

// readAddress resolves no names. It takes "localhost" since Java writes the
// loopback address so.
func readAddress(text string) (any, error) {
	if text == "localhost" {
		text = "127.0.0.1"
	}
	addr, err := netip.ParseAddr(text)
	if err != nil {
		return nil, fmt.Errorf("%.100q is not an IP address", text)
	}
	return addr.Unmap().WithZone(""), nil
}

func readMap(items []any) (any, error) {
	if len(items)%2 != 0 {
		return nil, errors.New("its last key has no value")
	}
	m := structure.NewMap(len(items) / 2)
	for i := 0; i < len(items); i += 2 {
		m.Put(items[i], items[i+1])
	}
	return m, nil
}

func readBulkSet(items []any) (any, error) {
	if len(items)%2 != 0 {
		return nil, errors.New("its last item has no bulk")
	}
	set := structure.NewBulkSet()
	var size int64
	for i := 0; i < len(items); i += 2 {
		bulk, _ := structure.ToInt64(items[i+1])
		if bulk < 1 || bulk > maxItems-size {
			return nil, fmt.Errorf("%.100s is not a bulk", structure.Format(items[i+1]))
		}
		size += bulk
		set.Add(items[i], bulk)
	}
	return set, nil
}
