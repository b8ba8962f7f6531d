package rpc

import (
	"google.golang.org/grpc/encoding"
	grpcproto "google.golang.org/grpc/encoding/proto"
	"google.golang.org/grpc/mem"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"ecl.example/ecl/internal/base/limits"
)

const (
	// unmetered is the size of a message that cannot become much, whatever it holds.
	unmetered = 4 << 10
	// What a decoded message takes for itself and for each field that it could have, and what each
	// value takes in a list that has grown.
	messageSize, fieldSize, valueSize = 48, 20, 48
	// overBudget ends the text of a refusal, which is all that gRPC passes on of a codec's error.
	overBudget = "(limit envelope)"
)

// meteredCodec refuses a message that would take too much memory, before it decodes it. Two bytes
// can stand for a record that takes five hundred.
type meteredCodec struct {
	encoding.CodecV2
	limits limits.Limits
}

func newCodec(lim limits.Limits) meteredCodec {
	return meteredCodec{encoding.GetCodecV2(grpcproto.Name), lim}
}

func (c meteredCodec) Unmarshal(data mem.BufferSlice, into any) error {
	message, ok := into.(proto.Message)
	if !ok || data.Len() <= unmetered {
		return c.CodecV2.Unmarshal(data, into)
	}
	whole := data.MaterializeToBuffer(mem.DefaultBufferPool())
	defer whole.Free()
	budget := c.limits.CallBudget()
	budget.Earn(whole.Len())
	if err := charge(budget, whole.ReadOnlyData(), message.ProtoReflect().Descriptor()); err != nil {
		return err
	}
	return proto.Unmarshal(whole.ReadOnlyData(), message)
}

// charge leaves what is malformed to the decoder. None of our messages holds its own kind, so its depth is small.
func charge(budget *limits.Budget, data []byte, kind protoreflect.MessageDescriptor) error {
	fields := kind.Fields()
	err := budget.Hold(messageSize + fieldSize*fields.Len())
	for len(data) > 0 && err == nil {
		number, wire, size := protowire.ConsumeField(data)
		if size < 0 {
			break
		}
		switch field := fields.ByNumber(number); {
		case field != nil && field.Message() != nil && wire == protowire.BytesType:
			_, _, tag := protowire.ConsumeTag(data)
			inner, _ := protowire.ConsumeBytes(data[tag:])
			err = charge(budget, inner, field.Message())
		case field != nil && field.IsList() && field.Kind() != protoreflect.StringKind && field.Kind() != protoreflect.BytesKind:
			err = budget.Hold(valueSize + 8*size) // numbers, which may be packed in a byte each
		default:
			err = budget.Hold(valueSize + size)
		}
		data = data[size:]
	}
	return err
}
