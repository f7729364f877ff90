{{- if eq .Values.shape "server" -}}
{{- if gt (int .Values.replicas) 1 -}}
  {{- fail "One server owns a volume. For more replicas, use the shape gateways." -}}
{{- end -}}
# Unlike a Deployment, it never starts a pod before the old one is gone.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "cistern.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  serviceName: {{ include "cistern.name" . }}
  # With the default, a pod that a wrong setting keeps from starting would block the upgrade that corrects it.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{ include "cistern.labels" . }}
  template:
    {{- include "cistern.pod" . | nindent 4 }}
{{- if not .Values.volume.existingClaim }}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  {{- include "cistern.metadata" . | nindent 2 }}
  annotations:
    # The data outlives `helm uninstall`.
    helm.sh/resource-policy: keep
spec:
  accessModes: [ReadWriteOnce]
  {{- with .Values.volume.storageClass }}
  storageClassName: {{ quote . }}
  {{- end }}
  resources:
    requests: { storage: {{ quote .Values.volume.size }} }
{{- end }}
{{- end }}
