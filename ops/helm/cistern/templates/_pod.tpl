{{- define "cistern.pod" -}}
{{- $name := include "cistern.name" . -}}
{{- $secretVariables := include "cistern.secretVariables" . | fromYaml -}}
{{- $isServer := eq .Values.shape "server" -}}
metadata:
  labels: {{ include "cistern.labels" . }}
  annotations:
    # Settings are read once, so a change must replace the pods.
    checksum/settings: {{ include (print .Template.BasePath "/secrets.yaml") . | sha256sum | quote }}
    {{- with .Values.podAnnotations }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  # A Service named cistern would put CISTERN_PORT=tcp://… into the environment.
  enableServiceLinks: false
  automountServiceAccountToken: false
  {{- with .Values.serviceAccount }}
  serviceAccountName: {{ quote . }}
  {{- end }}
  terminationGracePeriodSeconds: {{ add .Values.drainSeconds .Values.stopTimeoutSeconds 10 }}
  securityContext: {{ toJson .Values.podSecurityContext }}
  {{- range $field, $value := pick .Values "nodeSelector" "tolerations" "affinity" }}
  {{- if $value }}
  {{ $field }}: {{ toJson $value }}
  {{- end }}
  {{- end }}
  {{- with .Values.imagePullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ quote . }}
    {{- end }}
  {{- end }}
  {{- if not $isServer }}
  topologySpreadConstraints:
    - topologyKey: kubernetes.io/hostname
      maxSkew: 1
      whenUnsatisfiable: ScheduleAnyway
      labelSelector:
        matchLabels: {{ include "cistern.labels" . }}
  {{- end }}
  containers:
    - name: cistern
      image: {{ required "Set image to what you built from ops/Dockerfile" .Values.image | quote }}
      env:
        - { name: CISTERN_CONFIG, value: /etc/cistern/settings/cistern.json }
        {{- if $isServer }}
        # The top of the volume belongs to root and may hold lost+found.
        - { name: CISTERN_DATA, value: /data/cistern }
        {{- end }}
        {{- range $key, $variable := $secretVariables }}
        - { name: {{ $variable }}, value: /etc/cistern/keys/{{ $key }} }
        {{- end }}
      ports:
        - { name: s3, containerPort: 9981 }
        - { name: cloudfiles, containerPort: 9982 }
        - { name: admin, containerPort: 9983 }
      # Only readiness follows the storage: a restart would not bring a backend back.
      startupProbe:
        httpGet: { path: /minio/health/live, port: s3 }
        periodSeconds: 2
        failureThreshold: 150
      livenessProbe:
        httpGet: { path: /minio/health/live, port: s3 }
        timeoutSeconds: 5
        failureThreshold: 6
      readinessProbe:
        httpGet: { path: /minio/health/ready, port: s3 }
        periodSeconds: 5
        timeoutSeconds: 5
      resources: {{ toJson .Values.resources }}
      securityContext:
        readOnlyRootFilesystem: true
        allowPrivilegeEscalation: false
        capabilities: { drop: [ALL] }
      volumeMounts:
        - { name: settings, mountPath: /etc/cistern/settings, readOnly: true }
        - { name: keys, mountPath: /etc/cistern/keys, readOnly: true }
        - { name: tmp, mountPath: /tmp }
        {{- if $isServer }}
        - { name: data, mountPath: /data }
        {{- end }}
  volumes:
    - name: settings
      secret: { secretName: {{ $name }}-settings }
    - name: keys
      secret:
        secretName: {{ .Values.secrets.existing | default (print $name "-keys") | quote }}
        items:
          {{- range $key, $_ := $secretVariables }}
          - { key: {{ $key }}, path: {{ $key }} }
          {{- end }}
    - name: tmp
      emptyDir: {}
    {{- if $isServer }}
    - name: data
      persistentVolumeClaim: { claimName: {{ .Values.volume.existingClaim | default $name | quote }} }
    {{- end }}
{{- end -}}
