# A federation's operator that is also a member, with a provider under each profile, cert-manager and monitoring.
#
#   ecl init consortium --federation 'Example Consortium' --member north.example --provider open,members,federated --url 'https://{service}.north.example'
#   ecl account add reader --file consortium/accounts-members.yaml

url: https://{service}.north.example
member: north.example

trustedProxies: [10.244.0.0/16]
ingress: {className: traefik}
certManager:
  enabled: true
  publicIssuer: {kind: ClusterIssuer, name: letsencrypt}
monitoring: {prometheus: true, grafana: true}
networkPolicy:
  monitoringFrom:
    - namespaceSelector:
        matchLabels: {kubernetes.io/metadata.name: monitoring}
defaults:
  config:
    telemetry: {otlp: "http://collector.monitoring.svc:4317", sample: 0.05}
laa:
  config:
    release:
      - attribute: eduPersonScopedAffiliation
      # By this pseudonym a record stays its submitter's from one login to the next.
      - attribute: pairwise-id
        providers: ["urn:ecl:provider:north.example:federated"]
portal: {enabled: true}
sruGateway: {enabled: true}

providers:
  open:
    config: {profile: anonymous, title: Open shelf}
    policy:
      rules:
        - operations: [search, gather, request]
  members:
    config: {profile: username, signup_url: "https://www.north.example/join"}
    policy:
      rules:
        - operations: [search, request]
  federated:
    replicas: 3
    config:
      profile: federated
      required_attributes: [eduPersonScopedAffiliation, pairwise-id]
    policy:
      rules:
        - operations: [search, request]
          when: attributes.eduPersonScopedAffiliation.exists(a, a.startsWith("member@"))
        - operations: [submit]
          when: role == "faculty"
          own_records: true
