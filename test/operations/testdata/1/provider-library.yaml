# Give this as --config to ecl serve provider. docs/configuration.md lists every key.
version: 1
data_dir: data/provider-library
soap:
  listen: 127.0.0.1:24440
  url: http://127.0.0.1:24440/
grpc:
  listen: 127.0.0.1:24441
admin:
  listen: 127.0.0.1:24442
internal:
  ca: keys/internal-ca.pem
  certificate: internal/provider-library.pem
  key: internal/provider-library.key
nats:
  url: tls://127.0.0.1:24403
name: library
member: north.example
profile: federated
required_attributes:
  - eduPersonScopedAffiliation
policy: policy-library.yaml
trust:
  file: trust.yaml
  outbound:
    allow_http: true
    allow_loopback: true
pnc:
  key: keys/provider-library.key
ca: 127.0.0.1:24401
registry: 127.0.0.1:24421
outbound:
  allow_http: true
  allow_loopback: true
