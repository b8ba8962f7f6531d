# Give this as --config to the commands that manage the running services. docs/configuration.md lists every key.
version: 1
internal:
  ca: keys/internal-ca.pem
  certificate: internal/admin.pem
  key: internal/admin.key
services:
  ca: 127.0.0.1:24401
  client-edge: 127.0.0.1:24431
  provider/archive: 127.0.0.1:24451
  provider/library: 127.0.0.1:24441
  registry: 127.0.0.1:24421
nats:
  url: tls://127.0.0.1:24403
