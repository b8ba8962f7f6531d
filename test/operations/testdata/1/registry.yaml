# Give this as --config to ecl serve registry. docs/configuration.md lists every key.
version: 1
data_dir: data/registry
soap:
  listen: 127.0.0.1:24420
  url: http://127.0.0.1:24420/
grpc:
  listen: 127.0.0.1:24421
admin:
  listen: 127.0.0.1:24422
internal:
  ca: keys/internal-ca.pem
  certificate: internal/registry.pem
  key: internal/registry.key
nats:
  url: tls://127.0.0.1:24403
trust:
  file: trust.yaml
  outbound:
    allow_http: true
    allow_loopback: true
ca: 127.0.0.1:24401
metadata:
  certificate: keys/metadata-signer.pem
  key: keys/metadata-signer.key
outbound:
  allow_http: true
  allow_loopback: true
