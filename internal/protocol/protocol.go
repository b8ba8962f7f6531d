// Package protocol maps the messages of ECL to and from the XML of schema/ecl.xsd.
//
// Messages are written in exclusive canonical form, so they can be digested as they are.
package protocol

import (
	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/xml/xmltree"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

// Namespace is the namespace of every ECL element.
const Namespace = "urn:ecl:protocol:1"

var ecl = xmltree.Namespace{URI: Namespace}

// The five operations of a provider, which a client-edge offers too.
var (
	Explain = Operation[ExplainRequest, ExplainResponse]{"Explain", empty[ExplainRequest], explainResponse}
	Search  = Operation[eclv1.SearchRequest, eclv1.SearchResponse]{"Search", searchRequest, searchResponse}
	Gather  = Operation[eclv1.GatherRequest, eclv1.GatherResponse]{"Gather", gatherRequest, gatherResponse}
	Submit  = Operation[eclv1.SubmitRequest, eclv1.SubmitResponse]{"Submit", submitRequest, submitResponse}
	Request = Operation[eclv1.RequestRequest, eclv1.RequestResponse]{"Request", requestRequest, requestResponse}
)

// Operation is the XML form of one request and its response.
type Operation[Req, Resp any] struct {
	// Name is the local name of the request's element.
	Name string

	request  func(*binder, *Req)
	response func(*binder, *Resp)
}

// Action returns the WS-Addressing action of the element with the local name.
func Action(local string) string { return Namespace + ":" + local }

// Action returns the request's action. The response's has "Response" after it.
func (o Operation[Req, Resp]) Action() string { return Action(o.Name) }

// WriteRequest returns the request's element.
func (o Operation[Req, Resp]) WriteRequest(request *Req) []byte {
	return write(o.Name, request, o.request)
}

// WriteResponse returns the response's element.
func (o Operation[Req, Resp]) WriteResponse(response *Resp) []byte {
	return write(o.Name+"Response", response, o.response)
}

// WriteResponseWithin is [Operation.WriteResponse], or returns nil if that would pass room.
func (o Operation[Req, Resp]) WriteResponseWithin(response *Resp, room Room) []byte {
	return xmltree.BuildWithin(room.Fits, writer(o.Name+"Response", response, o.response))
}

// ResponseExtent returns the size of the response's element, without holding it.
func (o Operation[Req, Resp]) ResponseExtent(response *Resp) xmltree.Extent {
	return xmltree.Measure(writer(o.Name+"Response", response, o.response))
}

// ReadRequest refuses names that it does not know: to pass over a misspelt filter would give a
// wrong answer in silence.
func (o Operation[Req, Resp]) ReadRequest(e *xmltree.Element) (*Req, error) {
	return read(e, o.Name, o.request, true)
}

// ReadResponse passes over names that it does not know, which a later release may have added.
func (o Operation[Req, Resp]) ReadResponse(e *xmltree.Element) (*Resp, error) {
	return read(e, o.Name+"Response", o.response, false)
}

func write[T any](name string, message *T, bind func(*binder, *T)) []byte {
	return xmltree.Build(writer(name, message, bind))
}

func writer[T any](name string, message *T, bind func(*binder, *T)) func(*xmltree.Writer) {
	return func(w *xmltree.Writer) { writeElement(&binder{writer: w}, name, message, bind) }
}

func read[T any](e *xmltree.Element, name string, bind func(*binder, *T), strict bool) (*T, error) {
	if !e.Is(Namespace, name) {
		return nil, fault.New(fault.BadRequest, "the SOAP Body must hold one %s element in the namespace %s", name, Namespace)
	}
	b := &binder{strict: strict}
	message := readElement(b, e, bind)
	if b.fail(e.Budget().Hold(b.owed)); b.err != nil {
		return nil, b.err
	}
	return message, nil
}

func empty[T any](*binder, *T) {}
