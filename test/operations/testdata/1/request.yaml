version: 1
member: north.example
entity_id: urn:ecl:member:north.example
scopes:
  - north.example
crl: http://127.0.0.1:24400/?crl
authority: http://127.0.0.1:24410/
csr: |
  -----BEGIN CERTIFICATE REQUEST-----
  MIG7MGICAQAwADBZMBMGByqGSM49AgEGCCqGSM49AwEHA0IABK4SuKqVdk8bgJQc
  pJ7w0n9mQ5GqEBX+8FY1ezpVhZxsUPYbh5INuWDaS9JsfW/R1QaNBpVILIIDrRHS
  piQya3WgADAKBggqhkjOPQQDAgNJADBGAiEA1Ec95iRDFlIC4G3fETwlUZ1hKVuq
  GkRnQt0880Rljq4CIQCe1JMuOt2MZffcUcZVPwFoa7FklCvuMVCj6yj4QGeYVw==
  -----END CERTIFICATE REQUEST-----
endorsement: MEUCIBhVJB1yeOa8GBV9ZahscgTUqtyl3carZxNKSuT2pP/sAiEAkyhE85ND3GxVGmHUMLYFfUGs+doZn41AHApCSIan0xs=
