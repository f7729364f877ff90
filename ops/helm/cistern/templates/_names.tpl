{{/* At most 52 characters, since a StatefulSet makes a label of it with 11 more. */}}
{{- define "cistern.name" -}}
{{- $suffix := ternary "" "-cistern" (contains "cistern" .Release.Name) -}}
{{- print .Release.Name $suffix | trunc 52 | trimSuffix "-" -}}
{{- end -}}

{{- define "cistern.labels" -}}
{{- dict "app.kubernetes.io/name" "cistern" "app.kubernetes.io/instance" .Release.Name | toJson -}}
{{- end -}}

{{- define "cistern.metadata" -}}
name: {{ include "cistern.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels: {{ include "cistern.labels" . }}
{{- end -}}
