// Package protocoltest makes one of every ECL message with every field set, so that a field added
// to a message fails the tests until the XML form and the schema have it too.
package protocoltest

import (
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"ecl.example/ecl/internal/protocol"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Sample is a message, its XML, and the function that reads that XML.
type Sample struct {
	Name    string
	Message any
	XML     []byte
	Read    func(*xmltree.Element) (any, error)
}

// Samples returns the request and the response of every operation.
func Samples() []Sample {
	var all []Sample
	add := func(request, response Sample) { all = append(all, request, response) }
	add(samples(protocol.Explain))
	add(samples(protocol.Search))
	add(samples(protocol.Gather))
	add(samples(protocol.Submit))
	add(samples(protocol.Request))
	add(samples(protocol.Login))
	add(samples(protocol.Logout))
	add(samples(protocol.FindProviders))
	add(samples(protocol.UpdateProvider))
	add(samples(protocol.Disclose))
	return all
}

func samples[Req, Resp any](o protocol.Operation[Req, Resp]) (request, response Sample) {
	return sample(o.Name, o.WriteRequest, o.ReadRequest), sample(o.Name+"Response", o.WriteResponse, o.ReadResponse)
}

func sample[T any](name string, write func(*T) []byte, read func(*xmltree.Element) (*T, error)) Sample {
	message := new(T)
	switch m := any(message).(type) {
	case proto.Message:
		fill(m.ProtoReflect())
	case *protocol.ExplainResponse:
		m.Providers = []*eclv1.ProviderDescription{{}}
		fill(m.Providers[0].ProtoReflect())
	}
	return Sample{name, message, write(message), func(e *xmltree.Element) (any, error) { return read(e) }}
}

func fill(message protoreflect.Message) {
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		if !field.IsList() {
			message.Set(field, value(field, message.NewField(field)))
			continue
		}
		list := message.Mutable(field).List()
		for range 2 {
			list.Append(value(field, list.NewElement()))
		}
	}
}

func value(field protoreflect.FieldDescriptor, zero protoreflect.Value) protoreflect.Value {
	switch v := zero.Interface().(type) {
	case protoreflect.Message:
		fill(v)
		return zero
	case protoreflect.EnumNumber:
		return protoreflect.ValueOf(protoreflect.EnumNumber(1))
	case bool:
		return protoreflect.ValueOf(true)
	case int32:
		return protoreflect.ValueOf(int32(field.Number()) * 1_000_000) // whole milliseconds, as nanos
	case int64:
		return protoreflect.ValueOf(int64(field.Number()))
	case uint64:
		return protoreflect.ValueOf(uint64(1) << 63)
	case float64:
		return protoreflect.ValueOf(1e-7)
	case []byte:
		return protoreflect.ValueOf([]byte{0, 0xff, '<'})
	default:
		return protoreflect.ValueOf(" " + string(field.Name()) + " <é>&\"'\t\r\n]]> ")
	}
}
