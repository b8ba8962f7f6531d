{{- range $s := include "ecl.services" . | fromYamlArray }}
{{- $both := list $ $s }}
---
{{ include "ecl.companions" $both }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "ecl.metadata" $both | nindent 2 }}
spec:
  {{- if not $s.autoscaling.enabled }}
  replicas: {{ $s.replicas }}
  {{- end }}
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  # gRPC callers must find a new replica before the old ones leave, and cluster DNS may cache for 30 s.
  minReadySeconds: {{ if $s.callers }}30{{ else }}5{{ end }}
  selector:
    matchLabels: {{- include "ecl.selector" $both | nindent 6 }}
  template: {{- include "ecl.pod" $both | nindent 4 }}
{{- if $s.autoscaling.enabled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: {{- include "ecl.metadata" $both | nindent 2 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ $s.name }}}
  minReplicas: {{ $s.replicas }}
  maxReplicas: {{ max $s.replicas $s.autoscaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: {{ $s.autoscaling.cpuPercent }}}
{{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "ecl.metadata" $both | nindent 2 }}
  {{- with $s.serviceAnnotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- if eq $s.expose "loadBalancer" }}
  type: LoadBalancer
  # Keeps the client's address, by which requests are throttled.
  externalTrafficPolicy: Local
  {{- end }}
  selector: {{- include "ecl.selector" $both | nindent 4 }}
  ports:
    - {name: soap, port: {{ $s.port }}, targetPort: soap, appProtocol: https}
{{- if not $s.app }}
---
# Headless, so that callers learn every replica and spread their calls.
apiVersion: v1
kind: Service
metadata: {{- include "ecl.metadata" (list $ (merge (dict "name" (print $s.name "-grpc")) $s)) | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- include "ecl.selector" $both | nindent 4 }}
  ports:
    - {name: grpc, port: 9090, targetPort: grpc}
{{- end }}
{{- if eq $s.expose "ingress" }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata: {{- include "ecl.metadata" $both | nindent 2 }}
  {{- with $.Values.ingress.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with $.Values.ingress.className }}
  ingressClassName: {{ . }}
  {{- end }}
  tls:
    - hosts: [{{ $s.host }}]
      secretName: {{ $.Values.ingress.tlsSecret | default (print $.Release.Name "-tls") }}
  rules:
    - host: {{ $s.host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: {name: {{ $s.name }}, port: {name: soap}}
{{- end }}
{{- end }}
