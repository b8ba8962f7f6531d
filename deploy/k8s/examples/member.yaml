# A member of another's federation. Its users are in LDAP, and its provider takes TLS client certificates.
#
#   ecl init south --member south.example --registry https://registry.north.example/ --provider archive --url 'https://{service}.south.example'
#
# Then join, as docs/federation.md describes, and make the Secrets ldap (with the key password) and public-tls.

url: https://{service}.south.example
member: south.example
registryURL: https://registry.north.example/
registry: {enabled: false}

directory:
  ldap:
    urls: [ldaps://ldap.south.example]
    base_dn: ou=people,dc=south,dc=example
    bind_dn: cn=ecl,dc=south,dc=example
    bind_password_file: /etc/ecl/secrets/ldap/password
ingress: {tlsSecret: public-tls}
ca:
  secrets: [ldap]
laa:
  secrets: [ldap]
  tlsSecret: public-tls

providers:
  archive:
    expose: loadBalancer
    tlsSecret: public-tls
    config:
      profile: federated
      protection: none
      required_attributes: [eduPersonScopedAffiliation]
    policy:
      rules:
        - operations: [search, request]
