# Give this as --config to ecl search. docs/configuration.md lists every key.
version: 1
edge: http://127.0.0.1:24430/
ca: http://127.0.0.1:24400/
laa: http://127.0.0.1:24410/
registry: http://127.0.0.1:24420/
trust:
  file: trust.yaml
  outbound:
    allow_http: true
    allow_loopback: true
outbound:
  allow_http: true
  allow_loopback: true
