{{/*
The services that are enabled, as a YAML list. Each has the settings of its section over the defaults, and:
  kind, identity   as "ecl serve" and its internal certificate know it
  short, name      what stands for {service} in the URL, and the name of its objects
  url, host, port  where others reach it
  app              whether it is a client program, which has no part in gRPC or NATS
  callers          the kinds of service that may reach its gRPC port
*/}}
{{- define "ecl.services" -}}
{{- $callers := dict
  "ca" (list "laa" "registry" "client-edge" "provider")
  "laa" (list "client-edge")
  "registry" (list "client-edge" "provider") -}}
{{- $services := list -}}
{{- range $kind, $own := dict "ca" .Values.ca "laa" .Values.laa "registry" .Values.registry "client-edge" .Values.clientEdge "portal" .Values.portal "sru-gateway" .Values.sruGateway -}}
  {{- if $own.enabled -}}
    {{- $names := dict "kind" $kind "identity" $kind "short" $kind "app" (has $kind (list "portal" "sru-gateway")) -}}
    {{- $services = append $services (mergeOverwrite (deepCopy $.Values.defaults) (deepCopy $own) $names) -}}
  {{- end -}}
{{- end -}}
{{- range $name, $own := .Values.providers -}}
  {{- $names := dict "kind" "provider" "identity" (print "provider/" $name) "short" $name -}}
  {{- $services = append $services (mergeOverwrite (deepCopy $.Values.defaults) (deepCopy $.Values.providerDefaults) (deepCopy $own) $names) -}}
{{- end -}}
{{- range $services -}}
  {{- $url := include "ecl.url" (list $ .short) -}}
  {{- $address := append (splitList ":" (urlParse $url).host) "443" -}}
  {{- $name := print $.Release.Name "-" .short -}}
  {{- if gt (len $name) 58 -}}{{- fail (printf "%s is too long for the name of a Service; shorten the release's or the provider's name" $name) -}}{{- end -}}
  {{- $_ := merge . (dict "name" $name "url" $url "host" (first $address) "port" (index $address 1) "callers" (get $callers .kind | default list)) -}}
{{- end -}}
{{- toYaml $services -}}
{{- end -}}

{{/* Takes a list of the root context and what stands for {service}. */}}
{{- define "ecl.url" -}}
{{ replace "{service}" (last .) (first .).Values.url | trimSuffix "/" }}/
{{- end -}}

{{/* NATS, described like a service. */}}
{{- define "ecl.nats" -}}
{{- merge (dict "kind" "nats" "identity" "nats" "short" "nats" "name" (print .Release.Name "-nats")) .Values.nats | toYaml -}}
{{- end -}}

{{/* The host of each NATS server, as a YAML list. */}}
{{- define "ecl.natsHosts" -}}
{{- range until (int .Values.nats.replicas) }}
- {{ $.Release.Name }}-nats-{{ . }}.{{ $.Release.Name }}-nats.{{ $.Release.Namespace }}.svc
{{- end }}
{{- end -}}

{{/* The templates below take a list of the root context and a service. */}}

{{- define "ecl.selector" -}}
app.kubernetes.io/name: ecl
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ (last .).short | quote }}
{{- end -}}

{{- define "ecl.labels" -}}
{{ include "ecl.selector" . }}
app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
ecl/kind: {{ (last .).kind }}
{{- end -}}

{{- define "ecl.metadata" -}}
name: {{ (last .).name }}
namespace: {{ (first .).Release.Namespace }}
labels: {{- include "ecl.labels" . | nindent 2 }}
{{- end -}}
