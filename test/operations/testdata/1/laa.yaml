# Give this as --config to ecl serve laa. docs/configuration.md lists every key.
version: 1
data_dir: data/laa
soap:
  listen: 127.0.0.1:24410
  url: http://127.0.0.1:24410/
grpc:
  listen: 127.0.0.1:24411
admin:
  listen: 127.0.0.1:24412
internal:
  ca: keys/internal-ca.pem
  certificate: internal/laa.pem
  key: internal/laa.key
nats:
  url: tls://127.0.0.1:24403
ca: 127.0.0.1:24401
trust:
  file: trust.yaml
  outbound:
    allow_http: true
    allow_loopback: true
laac:
  key: keys/laa.key
directory:
  file: users.yaml
