package clientedge

import (
	"bytes"
	"context"
	"errors"
	"io"

	"google.golang.org/grpc/metadata"

	"ecl.example/ecl/internal/base/fault"
	"ecl.example/ecl/internal/client/connectorcore"
	eclv1 "ecl.example/ecl/proto/ecl/v1"
)

const (
	tokenKey  = "ecl-token"
	deviceKey = "ecl-device"
	chunkSize = 256 << 10
)

type grpcServer struct {
	eclv1.UnimplementedEdgeServiceServer
	edge *edge
}

func incoming(ctx context.Context, key string) string {
	if values := metadata.ValueFromIncomingContext(ctx, key); len(values) > 0 {
		return values[0]
	}
	return ""
}

func (g *grpcServer) session(ctx context.Context) (*connectorcore.Session, error) {
	return g.edge.session(ctx, incoming(ctx, tokenKey))
}

func unary[Req, Resp any](ctx context.Context, g *grpcServer, method func(*connectorcore.Session, context.Context, *Req) (*Resp, error), request *Req) (*Resp, error) {
	session, err := g.session(ctx)
	if err != nil {
		return nil, err
	}
	return method(session, ctx, request)
}

func (g *grpcServer) Login(ctx context.Context, request *eclv1.EdgeServiceLoginRequest) (*eclv1.EdgeServiceLoginResponse, error) {
	return g.edge.admit(ctx, request, "", incoming(ctx, deviceKey))
}

func (g *grpcServer) Logout(ctx context.Context, _ *eclv1.EdgeServiceLogoutRequest) (*eclv1.EdgeServiceLogoutResponse, error) {
	return &eclv1.EdgeServiceLogoutResponse{}, g.edge.logout(ctx, incoming(ctx, tokenKey))
}

func (g *grpcServer) FindProviders(ctx context.Context, request *eclv1.FindProvidersRequest) (*eclv1.FindProvidersResponse, error) {
	return unary(ctx, g, (*connectorcore.Session).FindProviders, request)
}

func (g *grpcServer) UpdateProvider(ctx context.Context, request *eclv1.UpdateProviderRequest) (*eclv1.UpdateProviderResponse, error) {
	return unary(ctx, g, (*connectorcore.Session).UpdateProvider, request)
}

func (g *grpcServer) Disclose(ctx context.Context, request *eclv1.DiscloseRequest) (*eclv1.DiscloseResponse, error) {
	return unary(ctx, g, (*connectorcore.Session).Disclose, request)
}

func (g *grpcServer) Search(request *eclv1.SearchRequest, stream eclv1.EdgeService_SearchServer) error {
	session, err := g.session(stream.Context())
	if err != nil {
		return err
	}
	page, err := g.edge.search(stream.Context(), session, request, func(page *eclv1.SearchResponse) {
		_ = stream.Send(page) // a broken stream fails the last Send too
	})
	if err != nil {
		return err
	}
	return stream.Send(page)
}

func (g *grpcServer) Gather(request *eclv1.GatherRequest, stream eclv1.EdgeService_GatherServer) error {
	for {
		page, err := unary(stream.Context(), g, (*connectorcore.Session).Gather, request)
		if err != nil {
			return err
		}
		if err := stream.Send(page); err != nil || !page.GetMore() {
			return err
		}
		request = &eclv1.GatherRequest{Provider: request.GetProvider(), Count: request.GetCount(), Token: page.GetToken()}
	}
}

func (g *grpcServer) Submit(stream eclv1.EdgeService_SubmitServer) error {
	session, err := g.session(stream.Context())
	if err != nil {
		return err
	}
	first, err := stream.Recv()
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	if first.GetRequest() == nil {
		return fault.New(fault.BadRequest, "the first message of a Submit must be the request")
	}
	response, err := session.Submit(stream.Context(), first.GetRequest(), &chunkReader{stream: stream})
	if err != nil {
		return err
	}
	return stream.SendAndClose(response)
}

type chunkReader struct {
	stream eclv1.EdgeService_SubmitServer
	rest   []byte
}

func (c *chunkReader) Read(p []byte) (int, error) {
	for len(c.rest) == 0 {
		part, err := c.stream.Recv()
		if err != nil {
			return 0, err
		}
		c.rest = part.GetChunk()
	}
	n := copy(p, c.rest)
	c.rest = c.rest[n:]
	return n, nil
}

func (g *grpcServer) Request(request *eclv1.RequestRequest, stream eclv1.EdgeService_RequestServer) error {
	session, err := g.session(stream.Context())
	if err != nil {
		return err
	}
	response, content, err := session.Request(stream.Context(), request)
	if err != nil {
		return err
	}
	if content != nil {
		defer content.Close()
	}
	err = stream.Send(&eclv1.EdgeServiceRequestResponse{Part: &eclv1.EdgeServiceRequestResponse_Response{Response: response}})
	if err != nil || content == nil {
		return err
	}
	_, err = io.CopyBuffer(chunkWriter{stream}, content, make([]byte, chunkSize))
	return err
}

type chunkWriter struct {
	stream eclv1.EdgeService_RequestServer
}

func (c chunkWriter) Write(p []byte) (int, error) {
	return len(p), c.stream.Send(&eclv1.EdgeServiceRequestResponse{Part: &eclv1.EdgeServiceRequestResponse_Chunk{Chunk: bytes.Clone(p)}})
}
