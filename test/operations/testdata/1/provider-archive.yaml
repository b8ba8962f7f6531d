version: 1
data_dir: data/provider-archive
soap:
  listen: 127.0.0.1:24450
  url: http://127.0.0.1:24450/
grpc:
  listen: 127.0.0.1:24451
admin:
  listen: 127.0.0.1:24452
internal:
  ca: keys/internal-ca.pem
  certificate: internal/provider-archive.pem
  key: internal/provider-archive.key
nats:
  url: tls://127.0.0.1:24403
name: archive
member: north.example
profile: username
accounts:
  file: accounts.yaml
policy: policy-archive.yaml
trust:
  file: trust.yaml
  outbound:
    allow_http: true
    allow_loopback: true
pnc:
  key: keys/provider-archive.key
ca: 127.0.0.1:24401
registry: 127.0.0.1:24421
outbound:
  allow_http: true
  allow_loopback: true
