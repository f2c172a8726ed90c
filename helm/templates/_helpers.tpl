{{/* Short enough for every suffix, and for a pod's revision label. */}}
{{- define "cloudlet.name" -}}
{{- ternary .Release.Name (printf "%s-cloudlet" .Release.Name) (contains "cloudlet" .Release.Name) | trunc 40 | trimSuffix "-" -}}
{{- end -}}

{{- define "cloudlet.site" -}}
{{- .Values.site | default .Release.Name -}}
{{- end -}}

{{- define "cloudlet.labels" -}}
app.kubernetes.io/name: cloudlet-cache
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "cloudlet.image" -}}
{{- printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote -}}
{{- end -}}

{{- define "cloudlet.secret" -}}
{{- .Values.secrets.existing | default (include "cloudlet.name" .) -}}
{{- end -}}

{{- define "cloudlet.mebibytes" -}}
{{- mul (regexFind "[0-9]+" .) (get (dict "Mi" 1 "Gi" 1024 "Ti" 1048576) (regexFind "[A-Za-z]+" .)) -}}
{{- end -}}

{{- define "cloudlet.heap" -}}
{{- div (mul (include "cloudlet.mebibytes" .Values.resources.memory) 2) 5 -}}
{{- end -}}

{{- define "cloudlet.podSecurity" -}}
automountServiceAccountToken: false
# Kubernetes would otherwise set variables such as CLOUDLET_PORT for a service named cloudlet.
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 10001
  runAsGroup: 10001
  fsGroup: 10001
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: {type: RuntimeDefault}
{{- with .Values.image.pullSecrets }}
imagePullSecrets: {{ toJson . }}
{{- end }}
{{- end -}}

{{- define "cloudlet.container" -}}
image: {{ include "cloudlet.image" . }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
command: [/opt/cloudlet/bin/cloudlet]
securityContext:
  readOnlyRootFilesystem: true
  allowPrivilegeEscalation: false
  capabilities: {drop: [ALL]}
{{- end -}}

{{/* The node's YAML file. */}}
{{- define "cloudlet.config" -}}
{{- if not (or .Values.origin .Values.presets .Values.routes) }}{{ fail "give the origin to cache: --set origin=https://example.org, or presets or routes" }}{{ end -}}
{{- if and .Values.kafka.bootstrap .Values.kafka.strimzi.enabled }}{{ fail "give kafka.bootstrap or kafka.strimzi.enabled, not both" }}{{ end -}}
{{- $memory := include "cloudlet.mebibytes" .Values.resources.memory | int -}}
{{- if lt $memory 640 }}{{ fail "resources.memory must be at least 640Mi" }}{{ end -}}
{{- $own := dict
  "site" (include "cloudlet.site" .)
  "port" .Values.ports.content "api-port" .Values.ports.api "peer-port" .Values.ports.peer "cluster-port" .Values.ports.cluster
  "drain-delay" (printf "%vs" .Values.drain.delaySeconds) "drain-timeout" (printf "%vs" .Values.drain.timeoutSeconds) -}}
{{- with .Values.origin }}{{ $_ := set $own "origin" . }}{{ end -}}
{{- with .Values.presets }}{{ $_ := set $own "preset" . }}{{ end -}}
{{- with .Values.routes }}{{ $_ := set $own "routes" . }}{{ end -}}
{{- with .Values.kafka.bootstrap }}{{ $_ := set $own "kafka" . }}{{ end -}}
{{- if .Values.kafka.strimzi.enabled }}{{ $_ := set $own "kafka" (printf "%s-kafka-bootstrap:9092" (include "cloudlet.name" .)) }}{{ end -}}
{{- if .Values.kafka.configSecret }}{{ $_ := set $own "kafka-config" "/etc/cloudlet/kafka/kafka.properties" }}{{ end -}}
{{- if .Values.tokenKeys }}{{ $_ := set $own "token-keys" "/etc/cloudlet/config/token-keys" }}{{ end -}}
{{- with .Values.tokenAudience }}{{ $_ := set $own "token-audience" . }}{{ end -}}
{{- with .Values.tokenIssuer }}{{ $_ := set $own "token-issuer" . }}{{ end -}}
{{- if .Values.tlsSecret }}{{ $_ := merge $own (dict "tls-cert" "/etc/cloudlet/tls/tls.crt" "tls-key" "/etc/cloudlet/tls/tls.key" "tls-port" .Values.ports.tls) }}{{ end -}}
{{- range $key, $_ := .Values.settings -}}
{{- if or (hasKey $own $key) (has $key (list "node" "bind" "advertise" "join" "data-dir")) }}{{ fail (printf "settings.%s is set by the chart" $key) }}{{ end -}}
{{- end -}}
{{- $derived := dict
  "memory" (printf "%dMiB" (sub (sub $memory (include "cloudlet.heap" .)) 320))
  "disk" (printf "%dMiB" (div (mul (include "cloudlet.mebibytes" .Values.persistence.size) 9) 10))
  "vm-copies" (min 2 .Values.replicas) -}}
{{- mergeOverwrite $derived .Values.settings $own | toYaml -}}
{{- end -}}
