# No secret is a value. "ecl secrets" makes them from the folder of "ecl init".
# docs/kubernetes.md explains the choices, and deploy/k8s/examples has whole files.

# As given to "ecl init". Required. {service} stands for ca, laa, registry, client-edge, portal,
# sru-gateway or a provider's name.
url: ""
# As given to "ecl init". Required for providers.
member: ""
# The federation's registry, in a deployment that does not run it.
registryURL: ""

image:
  repository: ecl
  # By default the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

# The "directory" section of the ca and the laa. By default, the users of "ecl user".
directory: {}
# The "outbound" section of every service. The internal CA is trusted for TLS unless ca_file is set.
outbound: {}
# The networks of the Ingress controller, the portal and the SRU gateway, whose X-Forwarded-For is
# believed. Without them, all the users behind each are throttled as one.
trustedProxies: []

# What every service has unless its own section says otherwise.
defaults:
  # With autoscaling, the fewest.
  replicas: 2
  autoscaling:
    enabled: true
    maxReplicas: 6
    cpuPercent: 70
  resources:
    requests: {cpu: 100m, memory: 64Mi}
    limits: {memory: 256Mi}
  # ingress: through the Ingress, which ends TLS and starts it again.
  # loadBalancer: at an address of its own, so that TLS client certificates arrive.
  # cluster: not exposed.
  expose: ingress
  # The Secret with the certificate that the pods serve. By default RELEASE-tls.
  tlsSecret: ""
  # Laid over the generated configuration file; see docs/configuration.md.
  config: {}
  # Small files that are not secret, by name. They lie beside the configuration file.
  files: {}
  # Further Secrets, each mounted at /etc/ecl/secrets/NAME.
  secrets: []
  nodeSelector: {}
  tolerations: []
  podAnnotations: {}
  serviceAnnotations: {}

ca:
  enabled: true
laa:
  enabled: true
  # Shibboleth's service providers authenticate by TLS client certificate.
  expose: loadBalancer
registry:
  enabled: true
clientEdge:
  enabled: true
  resources:
    requests: {cpu: 250m, memory: 128Mi}
    limits: {memory: 768Mi}

portal:
  enabled: false
sruGateway:
  enabled: false

# One entry for each --provider of "ecl init". Each takes the keys of defaults, and:
#   policy: the contents of its policy file, which takes hold without a restart
providers: {}
# What every provider has, over defaults.
providerDefaults:
  resources:
    requests: {cpu: 250m, memory: 256Mi}
    limits: {memory: 1Gi}

nats:
  # An existing NATS, like tls://nats.example:4222. Without it the chart runs one.
  url: ""
  # For an existing NATS: a Secret with its CAs as ca.crt, and one with a user as user.creds.
  caSecret: ""
  credentialsSecret: ""
  # Servers in the cluster: 1, 3 or 5. Every stream is kept on up to three.
  replicas: 3
  storage: 10Gi
  storageClass: ""
  resources:
    requests: {cpu: 250m, memory: 256Mi}
    limits: {memory: 2Gi}
  config: {}
  nodeSelector: {}
  tolerations: []
  podAnnotations: {}

ingress:
  className: ""
  # Must tell the controller to speak HTTPS to the pods, unless it follows a Service's appProtocol.
  annotations: {}
  # The Secret with the public certificate. By default RELEASE-tls.
  tlsSecret: ""

certManager:
  # Have cert-manager issue and renew the internal certificates. Use with "ecl secrets --cert-manager".
  enabled: false
  # The issuer of RELEASE-tls, like {kind: ClusterIssuer, name: letsencrypt}. By default the internal CA.
  publicIssuer: {}

networkPolicy:
  enabled: true
  # NetworkPolicy peers that may reach the health and metrics port.
  monitoringFrom: []
  # NetworkPolicy peers beside ECL's services that may reach gRPC and NATS: your own programs and jobs.
  internalFrom: []

monitoring:
  # A PodMonitor and the alert rules, for the Prometheus operator.
  prometheus: false
  # The dashboard, in a ConfigMap that Grafana's sidecar finds.
  grafana: false
  labels: {}
