apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "cloudlet.name" . }}
  labels: {{- include "cloudlet.labels" . | nindent 4 }}
data:
  cloudlet.yaml: | {{- include "cloudlet.config" . | nindent 4 }}
  {{- with .Values.tokenKeys }}
  token-keys: {{ quote . }}
  {{- end }}
