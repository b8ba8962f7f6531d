# Give this as --config to ecl serve ca. docs/configuration.md lists every key.
version: 1
data_dir: data/ca
soap:
  listen: 127.0.0.1:24400
  url: http://127.0.0.1:24400/
grpc:
  listen: 127.0.0.1:24401
admin:
  listen: 127.0.0.1:24402
internal:
  ca: keys/internal-ca.pem
  certificate: internal/ca.pem
  key: internal/ca.key
nats:
  url: tls://127.0.0.1:24403
issuer:
  certificate: keys/issuing-ca.pem
  key: keys/issuing-ca.key
internal_issuer:
  certificate: keys/internal-ca.pem
  key: keys/internal-ca.key
secret: keys/ca.secret
directory:
  file: users.yaml
