{{/* The configuration file. */}}
{{- define "cistern.settings" -}}
{{- $settings := deepCopy .Values.settings -}}
{{- range list "host" "port" "tls" "admin" "data" "drivers" "current_driver" "keyID" "secretID" "metricsToken" "buckets" "trustedProxies" "drainSeconds" "stopTimeoutSeconds" -}}
  {{- if hasKey $settings . -}}
    {{- fail (printf "settings.%s is the chart's to set: see values.yaml" .) -}}
  {{- end -}}
{{- end -}}
{{- if dig "cloudFiles" "port" "" $settings -}}
  {{- fail "settings.cloudFiles.port is the chart's to set" -}}
{{- end -}}

{{- if and (eq .Values.shape "gateways") (not (or .Values.driver.endpoint .Values.driver.region)) -}}
  {{- fail "Set driver.endpoint, or driver.region for AWS" -}}
{{- end -}}

{{- $buckets := list -}}
{{- range .Values.buckets -}}
  {{- $buckets = append $buckets (ternary (dict "name" .) . (kindIs "string" .)) -}}
{{- end -}}
{{- $_ := set $settings "buckets" $buckets -}}

{{- $driver := dict "type" (ternary "fs" "s3" (eq .Values.shape "server")) "option" .Values.driver -}}
{{- $_ = set $settings "drivers" (list (dict "storage" $driver)) -}}
{{- $_ = merge $settings (pick .Values "trustedProxies" "drainSeconds" "stopTimeoutSeconds") -}}

{{- with .Values.ingress -}}
  {{- if .hosts.s3 -}}
    {{- $_ = merge $settings (dict "publicUrl" (print (ternary "http://" "https://" (empty .tlsSecret)) .hosts.s3)) -}}
  {{- end -}}
  {{- if and .idleTimeoutSeconds (values .hosts | compact) -}}
    {{- $_ = merge $settings (pick . "idleTimeoutSeconds") -}}
  {{- end -}}
{{- end -}}
{{- toPrettyJson $settings -}}
{{- end -}}

{{/* Each key of the Secret that these values need, with the variable that names its file. */}}
{{- define "cistern.secretVariables" -}}
accessKey: CISTERN_ACCESS_KEY_FILE
secretKey: CISTERN_SECRET_KEY_FILE
{{- if and (eq .Values.shape "gateways") (not .Values.driver.credentials) }}
backendAccessKey: CISTERN_BACKEND_ACCESS_KEY_FILE
backendSecretKey: CISTERN_BACKEND_SECRET_KEY_FILE
{{- end }}
{{- if .Values.metrics }}
metricsToken: CISTERN_METRICS_TOKEN_FILE
{{- end }}
{{- end -}}
