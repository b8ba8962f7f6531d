{{- define "ecl.peers" -}}
- podSelector:
    matchLabels: {app.kubernetes.io/name: ecl, app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}}
    matchExpressions:
      - {key: ecl/kind, operator: In, values: {{ toJson (last .) }}}
{{- end }}

{{- define "ecl.monitoringRule" -}}
{{- with .Values.networkPolicy.monitoringFrom -}}
- ports: [{port: admin}]
  from: {{- toYaml . | nindent 4 }}
{{- end }}
{{- end }}

{{- if .Values.networkPolicy.enabled }}
{{- $others := .Values.networkPolicy.internalFrom }}
{{- range $s := include "ecl.services" . | fromYamlArray }}
---
# Egress is open: other members' addresses are known only from the registry and the metadata.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "ecl.metadata" (list $ $s) | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "ecl.selector" (list $ $s) | nindent 6 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: soap}]
    {{- if and (not $s.app) (or $s.callers $others) }}
    - ports: [{port: grpc}]
      from:
        {{- with $s.callers }}{{ include "ecl.peers" (list $ .) | nindent 8 }}{{ end }}
        {{- with $others }}{{ toYaml . | nindent 8 }}{{ end }}
    {{- end }}
    {{- include "ecl.monitoringRule" $ | nindent 4 }}
{{- end }}
{{- if not .Values.nats.url }}
{{- $both := list $ (include "ecl.nats" . | fromYaml) }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: {{- include "ecl.metadata" $both | nindent 2 }}
spec:
  podSelector:
    matchLabels: {{- include "ecl.selector" $both | nindent 6 }}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: nats}]
      from:
        {{- include "ecl.peers" (list $ (list "ca" "laa" "registry" "client-edge" "provider")) | nindent 8 }}
        {{- with $others }}{{ toYaml . | nindent 8 }}{{ end }}
    {{- if gt (int .Values.nats.replicas) 1 }}
    - ports: [{port: cluster}]
      from: {{- include "ecl.peers" (list $ (list "nats")) | nindent 8 }}
    {{- end }}
    {{- include "ecl.monitoringRule" $ | nindent 4 }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - to: {{- include "ecl.peers" (list $ (list "nats")) | nindent 8 }}
{{- end }}
{{- end }}
