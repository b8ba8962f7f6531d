# A member with a repository and no users, on a NATS that it runs already.
#
#   ecl init museum --member museum.example --registry https://registry.north.example/ --providers-only --provider gallery --url 'https://{service}.museum.example'
#
# Then join, as docs/federation.md describes, and make the Secrets nats-ca, nats-user and public-tls.

url: https://{service}.museum.example
member: museum.example
registryURL: https://registry.north.example/
ca: {enabled: false}
laa: {enabled: false}
registry: {enabled: false}
clientEdge: {enabled: false}

ingress: {tlsSecret: public-tls}
nats:
  url: tls://nats.messaging.svc:4222
  caSecret: nats-ca
  credentialsSecret: nats-user

providers:
  gallery:
    autoscaling: {enabled: false}
    config: {profile: anonymous}
    policy:
      rules:
        - operations: [search, gather, request]
