# What the tests in Docker and in kind install: a provider under each profile, inside the cluster.
#
#   ecl init north --federation Test --member north.example --provider open,members,federated --url 'https://ecl-{service}'
#   ecl user add alice --role faculty --attribute eduPersonAffiliation=member --file north/users.yaml
#   ecl user add bob --role faculty --attribute eduPersonAffiliation=member --file north/users.yaml
#   ecl account add reader --file north/accounts-members.yaml

url: https://ecl-{service}
member: north.example
outbound: {allow_private: true}
defaults:
  expose: cluster
  autoscaling: {enabled: false}
laa: {expose: cluster}
clientEdge:
  files:
    record.xml: |
      <oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">
        <dc:identifier>urn:example:plates</dc:identifier>
        <dc:title>Plate tectonics</dc:title>
      </oai_dc:dc>

providers:
  open:
    config: {profile: anonymous}
    policy: &policy
      rules:
        - operations: [search]
        - {operations: [submit], own_records: false}
  members:
    config: {profile: username}
    policy: *policy
  federated:
    config:
      profile: federated
      required_attributes: [eduPersonScopedAffiliation]
    policy: *policy
