{{- if eq .Values.shape "gateways" -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "cistern.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: {{ include "cistern.labels" . }}
  template:
    {{- include "cistern.pod" . | nindent 4 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "cistern.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  # No gateway is ready while the backend is down, which must not block a node's drain.
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{ include "cistern.labels" . }}
{{- end }}
