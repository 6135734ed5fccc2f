package mesh

import (
	"context"
	"crypto/tls"
	"net"
	"net/netip"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"
)

// Protocol 1 is a gRPC stream, for a peer that speaks nothing newer. Its messages carry no Order.
const (
	grpcALPN    = "h2"
	serviceName = "mcptt.Mesh"
	streamName  = "Link"
	// A fixed window turns off gRPC's bandwidth probes, which would double the packets of a floor request.
	window = 4 << 20
)

// grpcStream is either end of such a stream.
type grpcStream struct {
	messages interface {
		Context() context.Context
		SendMsg(any) error
		RecvMsg(any) error
	}
}

func (s grpcStream) remote() netip.Addr {
	remote, _ := peer.FromContext(s.messages.Context())
	return ipOf(remote.Addr)
}

func (s grpcStream) read() (f frame, err error) {
	err = s.messages.RecvMsg(&f.data)
	return f, err
}

func (s grpcStream) write(frames ...frame) error {
	for _, f := range frames {
		if err := s.messages.SendMsg(f.data); err != nil {
			return err
		}
	}
	return nil
}

// rawCodec passes bytes through, so that a broadcast is encoded once.
type rawCodec struct{}

func (rawCodec) Name() string                  { return "mcptt" }
func (rawCodec) Marshal(v any) ([]byte, error) { return v.([]byte), nil }
func (rawCodec) Unmarshal(data []byte, v any) error {
	*v.(*[]byte) = data
	return nil
}

// newServer takes the connections of both protocols, and keeps those of protocol 1.
func (m *Mesh[M]) newServer(ctx context.Context) *grpc.Server {
	creds := sorter{credentials.NewTLS(m.config.TLS), func(conn net.Conn) (*tls.Conn, error) { return m.accept(ctx, conn) }}
	server := grpc.NewServer(grpc.Creds(creds), grpc.ForceServerCodec(rawCodec{}),
		grpc.MaxRecvMsgSize(maxMessageBytes), grpc.InitialWindowSize(window), grpc.InitialConnWindowSize(window))
	server.RegisterService(&grpc.ServiceDesc{ServiceName: serviceName, Streams: []grpc.StreamDesc{{
		StreamName: streamName, ServerStreams: true, ClientStreams: true,
		Handler: func(_ any, s grpc.ServerStream) error { return m.answer(s.Context(), grpcStream{s}, func() {}) },
	}}}, nil)
	return server
}

// sorter is gRPC's TLS, with a handshake that may take the connection away.
type sorter struct {
	credentials.TransportCredentials
	accept func(net.Conn) (*tls.Conn, error)
}

func (s sorter) ServerHandshake(conn net.Conn) (net.Conn, credentials.AuthInfo, error) {
	secured, err := s.accept(conn)
	if err != nil {
		return nil, nil, err
	}
	return secured, credentials.TLSInfo{
		State: secured.ConnectionState(), CommonAuthInfo: credentials.CommonAuthInfo{SecurityLevel: credentials.PrivacyAndIntegrity},
	}, nil
}

// accept gives a connection of protocol 1 back. One of protocol 2 it serves to its end.
func (m *Mesh[M]) accept(ctx context.Context, conn net.Conn) (*tls.Conn, error) {
	s, err := m.shakeHands(ctx, conn, tls.Server)
	if err != nil {
		return nil, err
	}
	if !s.begin() {
		return s.tls, nil
	}
	defer s.close()
	defer context.AfterFunc(ctx, s.close)()
	_ = conn.SetDeadline(time.Now().Add(helloTimeout))                 // these fail only when closed
	_ = m.answer(ctx, s, func() { _ = conn.SetDeadline(time.Time{}) }) // the pod that dialled logs a refusal
	return nil, credentials.ErrConnDispatched
}

func (m *Mesh[M]) connectGRPC(ctx context.Context, addr string) (_ stream, hangUp func(), err error) {
	conn, err := grpc.NewClient("passthrough:///"+addr, grpc.WithTransportCredentials(credentials.NewTLS(m.config.TLS)),
		grpc.WithContextDialer(m.dialTCP), grpc.WithInitialWindowSize(window), grpc.WithInitialConnWindowSize(window))
	if err != nil {
		return nil, nil, err
	}
	hangUp = func() { _ = conn.Close() }
	s, err := conn.NewStream(ctx, &grpc.StreamDesc{StreamName: streamName, ServerStreams: true, ClientStreams: true},
		"/"+serviceName+"/"+streamName, grpc.ForceCodec(rawCodec{}), grpc.MaxCallRecvMsgSize(maxMessageBytes))
	if err != nil {
		hangUp()
		return nil, nil, err
	}
	return grpcStream{s}, hangUp, nil
}
