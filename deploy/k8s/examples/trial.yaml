# A whole federation that is reached only from its own namespace, so it needs no DNS and no public
# certificate. Install it as the release "ecl".
#
#   ecl init trial --federation Trial --member north.example --provider library --url 'https://ecl-{service}'

url: https://ecl-{service}
member: north.example
outbound: {allow_private: true}
defaults: {expose: cluster}
laa: {expose: cluster}

providers:
  library:
    config: {profile: anonymous}
    policy:
      rules:
        - operations: [search, request]
