{{- /* A Secret and no ConfigMap, since accounts' keys may be among the settings. */ -}}
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "cistern.name" . }}-settings
  namespace: {{ .Release.Namespace | quote }}
  labels: {{ include "cistern.labels" . }}
data:
  cistern.json: {{ include "cistern.settings" . | b64enc | quote }}

{{- $needed := include "cistern.secretVariables" . | fromYaml }}
{{- range $key, $value := omit .Values.secrets "existing" }}
  {{- if and $value $.Values.secrets.existing }}
    {{- fail (printf "secrets.%s cannot be given together with secrets.existing" $key) }}
  {{- else if and $value (not (hasKey $needed $key)) }}
    {{- fail (printf "secrets.%s would not be used: see shape and metrics" $key) }}
  {{- end }}
{{- end }}

{{- if not .Values.secrets.existing }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "cistern.name" . }}-keys
  namespace: {{ .Release.Namespace | quote }}
  labels: {{ include "cistern.labels" . }}
data:
  {{- range $key, $_ := $needed }}
  {{ $key }}: {{ get $.Values.secrets $key | required (printf "Set secrets.%s or secrets.existing" $key) | b64enc | quote }}
  {{- end }}
{{- end }}
