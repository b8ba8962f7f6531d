# Give this as --config to ecl serve nats. docs/configuration.md lists every key.
version: 1
data_dir: data/nats
admin:
  listen: 127.0.0.1:24404
internal:
  ca: keys/internal-ca.pem
  certificate: internal/nats.pem
  key: internal/nats.key
nats:
  listen: 127.0.0.1:24403
