# Give this as --config to ecl serve client-edge. docs/configuration.md lists every key.
version: 1
data_dir: data/client-edge
soap:
  listen: 127.0.0.1:24430
  url: http://127.0.0.1:24430/
grpc:
  listen: 127.0.0.1:24431
admin:
  listen: 127.0.0.1:24432
internal:
  ca: keys/internal-ca.pem
  certificate: internal/client-edge.pem
  key: internal/client-edge.key
nats:
  url: tls://127.0.0.1:24403
ca: 127.0.0.1:24401
laa: 127.0.0.1:24411
registry: 127.0.0.1:24421
trust:
  file: trust.yaml
  outbound:
    allow_http: true
    allow_loopback: true
outbound:
  allow_http: true
  allow_loopback: true
