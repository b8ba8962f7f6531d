{{/* These take a list of the root context and a service. */}}

{{/* A service's configuration file: what the chart works out, with the service's "config" over it. */}}
{{- define "ecl.config" -}}
{{- $generated := include "ecl.config.common" . | fromYaml -}}
{{- if not (last .).app -}}
{{- $generated = mergeOverwrite $generated (include (print "ecl.config." (last .).kind) . | fromYaml) -}}
{{- end -}}
{{- mergeOverwrite $generated (deepCopy (last .).config) | toYaml -}}
{{- end -}}

{{/* The Secrets that a service mounts, by their folders under /etc/ecl. */}}
{{- define "ecl.secrets" -}}
{{- $ := first . }}{{ $s := last . -}}
{{- if ne $s.kind "nats" }}
tls: {{ $s.tlsSecret | default (print $.Release.Name "-tls") }}
trust: {{ $.Release.Name }}-trust
{{- end }}
{{- if not $s.app }}
internal: {{ $s.name }}-internal
{{- with $.Values.nats.caSecret }}
nats-ca: {{ . }}
{{- end }}
{{- with $.Values.nats.credentialsSecret }}
nats-user: {{ . }}
{{- end }}
{{- end }}
{{- if has $s.kind (list "ca" "laa" "registry" "provider" "portal") }}
keys: {{ $s.name }}-keys
{{- end }}
{{- if and (has $s.kind (list "ca" "laa")) (not $.Values.directory) }}
users: {{ $.Release.Name }}-users
{{- end }}
{{- range $s.secrets }}
secrets/{{ . }}: {{ . }}
{{- end }}
{{- end -}}

{{- define "ecl.config.common" -}}
{{- $ := first . }}{{ $s := last . -}}
version: 1
log: {format: json}
admin: {listen: ":8081"}
{{- if ne $s.kind "nats" }}
soap:
  listen: ":8443"
  url: {{ $s.url }}
  tls: {certificate: /etc/ecl/tls/tls.crt, key: /etc/ecl/tls/tls.key}
shutdown: {delay: 5s}
{{- with $.Values.trustedProxies }}
throttle: {trusted_proxies: {{ toJson . }}}
{{- end }}
{{- end }}
{{- if $s.app }}
{{- if not $.Values.clientEdge.enabled }}{{ fail (printf "the %s needs the client-edge" $s.kind) }}{{ end }}
edge: {{ include "ecl.url" (list $ "client-edge") }}
ca_file: {{ (include "ecl.outbound" $ | fromJson).ca_file }}
{{- if eq $s.kind "portal" }}
secret: /etc/ecl/keys/portal.secret
data_dir: /var/lib/ecl
{{- end }}
{{- else }}
data_dir: /var/lib/ecl
internal: {ca: /etc/ecl/internal/ca.crt, certificate: /etc/ecl/internal/tls.crt, key: /etc/ecl/internal/tls.key}
{{- if ne $s.kind "nats" }}
{{ include "ecl.config.service" . }}
{{- end }}
{{- end }}
{{- end -}}

{{/* What the five services share. */}}
{{- define "ecl.config.service" -}}
{{- $ := first . }}{{ $s := last . -}}
grpc: {listen: ":9090"}
outbound: {{ include "ecl.outbound" $ }}
nats:
  {{- $urls := list }}
  {{- range include "ecl.natsHosts" $ | fromYamlArray }}{{ $urls = append $urls (printf "tls://%s:4222" .) }}{{ end }}
  url: {{ $.Values.nats.url | default (join "," $urls) | quote }}
  replicas: {{ min 3 $.Values.nats.replicas }}
  {{- if $.Values.nats.caSecret }}
  ca: /etc/ecl/nats-ca/ca.crt
  {{- end }}
  {{- if $.Values.nats.credentialsSecret }}
  credentials: /etc/ecl/nats-user/user.creds
  {{- end }}
{{- if ne $s.kind "ca" }}
trust:
  file: /etc/ecl/trust/trust.yaml
  outbound: {{ include "ecl.outbound" $ }}
{{- if $.Values.ca.enabled }}
ca: {{ include "ecl.grpc" (list $ "ca") }}
{{- end }}
{{- end }}
{{- end -}}

{{- define "ecl.config.nats" -}}
{{- $ := first . -}}
nats:
  listen: ":4222"
  {{- if gt (int $.Values.nats.replicas) 1 }}
  cluster:
    listen: ":6222"
    peers:
    {{- range include "ecl.natsHosts" $ | fromYamlArray }}
      - {{ . }}:6222
    {{- end }}
  {{- end }}
{{- end -}}

{{- define "ecl.config.ca" -}}
issuer: {certificate: /etc/ecl/keys/issuing-ca.pem, key: /etc/ecl/keys/issuing-ca.key}
secret: /etc/ecl/keys/ca.secret
directory: {{ include "ecl.directory" (first .) }}
{{- end -}}

{{- define "ecl.config.laa" -}}
{{- if not (first .).Values.ca.enabled }}{{ fail "the laa needs the ca; enable both or neither" }}{{ end -}}
laac: {key: /etc/ecl/keys/laac.key}
directory: {{ include "ecl.directory" (first .) }}
{{- end -}}

{{- define "ecl.config.registry" -}}
metadata: {certificate: /etc/ecl/keys/metadata-signer.pem, key: /etc/ecl/keys/metadata-signer.key}
{{- end -}}

{{- define "ecl.config.client-edge" -}}
{{- $ := first . -}}
registry: {{ include "ecl.registry" $ }}
{{- if $.Values.laa.enabled }}
laa: {{ include "ecl.grpc" (list $ "laa") }}
{{- end }}
{{- if dig "telemetry" "otlp" "" (last .).config }}
telemetry:
  inside:
  {{- range include "ecl.services" $ | fromYamlArray }}
    - {{ .url }}
  {{- end }}
{{- end }}
{{- end -}}

{{- define "ecl.config.provider" -}}
{{- $ := first . }}{{ $s := last . -}}
name: {{ $s.short | quote }}
member: {{ required "providers need the value member, as given to ecl init" $.Values.member | quote }}
registry: {{ include "ecl.registry" $ }}
policy: /etc/ecl/config/policy.yaml
pnc:
  key: /etc/ecl/keys/pnc.key
  {{- if not $.Values.ca.enabled }}
  certificate: /etc/ecl/keys/pnc.pem
  {{- end }}
{{- if and (eq (dig "profile" "" $s.config) "username") (not $s.config.accounts) }}
accounts: {file: /etc/ecl/keys/accounts.yaml}
{{- end }}
{{- if and (eq (dig "profile" "" $s.config) "federated") (eq (dig "protection" "" $s.config) "none") (eq $s.expose "ingress") }}
{{- fail (printf "the callers of %s prove their key by TLS, which an Ingress would end; set providers.%s.expose to loadBalancer" $s.short $s.short) }}
{{- end }}
{{- end -}}

{{- define "ecl.grpc" -}}
{{ (first .).Release.Name }}-{{ last . }}-grpc.{{ (first .).Release.Namespace }}.svc:9090
{{- end -}}

{{/* These take the root context. */}}

{{- define "ecl.outbound" -}}
{{ merge (deepCopy .Values.outbound) (dict "ca_file" "/etc/ecl/trust/internal-ca.pem") | toJson }}
{{- end -}}

{{- define "ecl.directory" -}}
{{ .Values.directory | default (dict "file" "/etc/ecl/users/users.yaml") | toJson }}
{{- end -}}

{{- define "ecl.registry" -}}
{{- if and .Values.registry.enabled .Values.registryURL }}{{ fail "a deployment that names another's registry runs none; set registry.enabled to false" }}{{ end -}}
{{ ternary (include "ecl.grpc" (list . "registry")) .Values.registryURL .Values.registry.enabled | quote }}
{{- end -}}
