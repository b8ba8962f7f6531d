{{- if .Values.certManager.enabled }}
{{- $services := include "ecl.services" . | fromYamlArray }}
{{- $internal := dict "kind" "Issuer" "name" (print .Release.Name "-internal") }}
apiVersion: cert-manager.io/v1
kind: Issuer
metadata:
  name: {{ $internal.name }}
  namespace: {{ .Release.Namespace }}
spec:
  ca: {secretName: {{ .Release.Name }}-internal-ca}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata:
  name: {{ .Release.Name }}-tls
  namespace: {{ .Release.Namespace }}
spec:
  secretName: {{ .Release.Name }}-tls
  issuerRef: {{ .Values.certManager.publicIssuer | default $internal | toJson }}
  dnsNames:
    {{- range $services }}
    - {{ .host }}
    {{- end }}
{{- range $s := ternary $services (append $services (include "ecl.nats" . | fromYaml)) (ne .Values.nats.url "") }}
{{- if not $s.app }}
---
apiVersion: cert-manager.io/v1
kind: Certificate
metadata: {{- include "ecl.metadata" (list $ (merge (dict "name" (print $s.name "-internal")) $s)) | nindent 2 }}
spec:
  secretName: {{ $s.name }}-internal
  issuerRef: {{ toJson $internal }}
  commonName: {{ $s.short | quote }}
  {{- with $.Values.member }}
  subject: {organizations: [{{ quote . }}]}
  {{- end }}
  # Peers check the URI. They all ask for this one host, so that addresses may change.
  dnsNames: [localhost]
  uris: ["urn:ecl:service:{{ $s.identity }}"]
  usages: [digital signature, server auth, client auth]
  privateKey: {algorithm: ECDSA, size: 256, rotationPolicy: Always}
{{- end }}
{{- end }}
{{- end }}
