{{- $portOf := dict -}}
{{- range $port, $host := .Values.ingress.hosts -}}
  {{- if hasKey $portOf $host -}}
    {{- fail (printf "ingress.hosts has %s twice: each port needs a host of its own" $host) -}}
  {{- else if $host -}}
    {{- $_ := set $portOf $host $port -}}
  {{- end -}}
{{- end -}}
{{- if .Values.ingress.hosts.s3 -}}
  {{- range pick .Values.settings "domain" "websiteDomain" -}}
    {{- $_ := set $portOf (print "*." .) "s3" -}}
  {{- end -}}
{{- end -}}

{{- if $portOf -}}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "cistern.metadata" . | nindent 2 }}
  annotations: {{ toJson .Values.ingress.annotations }}
spec:
  {{- with .Values.ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .Values.ingress.tlsSecret }}
  tls:
    - secretName: {{ quote . }}
      hosts: {{ keys $portOf | sortAlpha | toJson }}
  {{- end }}
  rules:
    {{- range $host, $port := $portOf }}
    - host: {{ quote $host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: {{ include "cistern.name" $ }}
                port: { name: {{ $port }} }
    {{- end }}
{{- end }}
