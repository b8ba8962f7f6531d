{{- if not .Values.nats.url }}
{{- $s := include "ecl.nats" . | fromYaml }}
{{- $both := list $ $s }}
{{ include "ecl.companions" $both }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "ecl.metadata" $both | nindent 2 }}
spec:
  replicas: {{ $s.replicas }}
  serviceName: {{ $s.name }}
  # No server is ready until most of them have started.
  podManagementPolicy: Parallel
  minReadySeconds: 5
  selector:
    matchLabels: {{- include "ecl.selector" $both | nindent 6 }}
  template: {{- include "ecl.pod" $both | nindent 4 }}
  volumeClaimTemplates:
    - metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $s.storageClass }}
        storageClassName: {{ . }}
        {{- end }}
        resources:
          requests: {storage: {{ $s.storage }}}
---
apiVersion: v1
kind: Service
metadata: {{- include "ecl.metadata" $both | nindent 2 }}
spec:
  clusterIP: None
  # The servers must find each other before any is ready.
  publishNotReadyAddresses: true
  selector: {{- include "ecl.selector" $both | nindent 4 }}
  ports:
    - {name: nats, port: 4222, targetPort: nats}
{{- end }}
