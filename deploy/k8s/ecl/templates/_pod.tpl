{{/* The pod of a service or of NATS. Takes a list of the root context and the service. */}}
{{- define "ecl.pod" -}}
{{- $ := first . }}{{ $s := last . }}{{ $secrets := include "ecl.secrets" . | fromYaml -}}
metadata:
  labels: {{- include "ecl.labels" . | nindent 4 }}
  annotations: {{- merge (dict "checksum/config" (include "ecl.config" . | sha256sum)) $s.podAnnotations | toYaml | nindent 4 }}
spec:
  serviceAccountName: {{ $s.name }}
  automountServiceAccountToken: false
  enableServiceLinks: false
  terminationGracePeriodSeconds: 45
  securityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    fsGroup: 65532
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: {type: RuntimeDefault}
  {{- with $.Values.image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ . }}
    {{- end }}
  {{- end }}
  {{- with $s.nodeSelector }}
  nodeSelector: {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- with $s.tolerations }}
  tolerations: {{- toYaml . | nindent 4 }}
  {{- end }}
  topologySpreadConstraints:
    {{- range list "topology.kubernetes.io/zone" "kubernetes.io/hostname" }}
    - topologyKey: {{ . }}
      maxSkew: 1
      whenUnsatisfiable: ScheduleAnyway
      labelSelector:
        matchLabels: {{- include "ecl.selector" (list $ $s) | nindent 10 }}
    {{- end }}
  containers:
    - name: ecl
      image: {{ printf "%s:%s" $.Values.image.repository ($.Values.image.tag | default $.Chart.AppVersion) | quote }}
      imagePullPolicy: {{ $.Values.image.pullPolicy }}
      args: [serve, {{ $s.kind }}, --config, /etc/ecl/config/service.yaml]
      env:
        - {name: TMPDIR, value: /var/lib/ecl}
        {{- if dig "limits" "memory" "" $s.resources }}
        - name: GOMEMLIMIT
          valueFrom: {resourceFieldRef: {resource: limits.memory}}
        {{- end }}
      ports:
        - {name: admin, containerPort: 8081}
        {{- if eq $s.kind "nats" }}
        - {name: nats, containerPort: 4222}
        {{- if gt (int $s.replicas) 1 }}
        - {name: cluster, containerPort: 6222}
        {{- end }}
        {{- else }}
        - {name: soap, containerPort: 8443}
        {{- if not $s.app }}
        - {name: grpc, containerPort: 9090}
        {{- end }}
        {{- end }}
      readinessProbe:
        httpGet: {path: /readyz, port: admin}
        periodSeconds: 2
        timeoutSeconds: 2
      livenessProbe:
        httpGet: {path: /healthz, port: admin}
        periodSeconds: 10
        timeoutSeconds: 5
        failureThreshold: 6
      resources: {{- toYaml $s.resources | nindent 8 }}
      securityContext:
        allowPrivilegeEscalation: false
        readOnlyRootFilesystem: true
        capabilities: {drop: [ALL]}
      volumeMounts:
        - {name: data, mountPath: /var/lib/ecl}
        - {name: config, mountPath: /etc/ecl/config, readOnly: true}
        {{- range $i, $folder := keys $secrets | sortAlpha }}
        - {name: secret-{{ $i }}, mountPath: /etc/ecl/{{ $folder }}, readOnly: true}
        {{- end }}
  volumes:
    {{- if ne $s.kind "nats" }}
    - {name: data, emptyDir: {}}
    {{- end }}
    - name: config
      configMap: {name: {{ $s.name }}}
    {{- range $i, $folder := keys $secrets | sortAlpha }}
    - name: secret-{{ $i }}
      secret: {secretName: {{ get $secrets $folder }}, defaultMode: 0440}
    {{- end }}
{{- end -}}

{{/* What goes with every pod. Takes the same list. */}}
{{- define "ecl.companions" -}}
{{- $ := first . }}{{ $s := last . -}}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "ecl.metadata" . | nindent 2 }}
automountServiceAccountToken: false
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: {{- include "ecl.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  {{- if ne $s.kind "nats" }}
  # A replica that cannot start must not block the draining of its node.
  unhealthyPodEvictionPolicy: AlwaysAllow
  {{- end }}
  selector:
    matchLabels: {{- include "ecl.selector" . | nindent 6 }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "ecl.metadata" . | nindent 2 }}
data:
  service.yaml: | {{- include "ecl.config" . | nindent 4 }}
  {{- with $s.policy }}
  policy.yaml: | {{- toYaml . | nindent 4 }}
  {{- end }}
  {{- if eq $s.kind "client-edge" }}
  client.yaml: |
    edge: {{ $s.url }}
    outbound: {{ include "ecl.outbound" $ }}
    state_dir: /var/lib/ecl/client
  {{- end }}
  {{- with $s.files }}{{ toYaml . | nindent 2 }}{{ end }}
{{- end -}}
