{{- if not .Values.secrets.existing }}
{{- $former := dict }}
{{- if .Release.IsUpgrade }}{{ $former = dig "data" dict (lookup "v1" "Secret" .Release.Namespace (include "cloudlet.name" .)) }}{{ end }}
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "cloudlet.name" . }}
  labels: {{- include "cloudlet.labels" . | nindent 4 }}
data:
  {{- range $key, $given := dict "admin-token" .Values.secrets.adminToken "cluster-secret" .Values.secrets.clusterSecret }}
  {{ $key }}: {{ $given | b64enc | default (get $former $key) | default (randAlphaNum 64 | sha256sum | b64enc) | quote }}
  {{- end }}
{{- end }}
